"""ImageJ's Results or Manual Tracking table: named after its frame or stack, or with frames' names as its Label."""

from collections.abc import Sequence

from mclc.errors import require
from mclc.files.text import tidy
from mclc.labels import columns, geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import number

_SLICES = ("slice", "slicen", "sliceno")  # Manual Tracking has "Slice n" and a degree sign


@FORMATS.register
class ImageJ(Format):
    """What ImageJ saves as text."""

    title = "ImageJ"
    suffixes = (".csv", ".tsv", ".xls")  # its .xls is text
    is_loose = True

    def owns(self, document: Document) -> bool:
        table = document.table(_is_header)
        if table is None or (columns.is_header(table.header) and tidy(table.header[0])):
            return False
        keys = {*map(columns.key, table.header)}
        return document.frame is not None or not tidy(table.header[0]) or bool(keys & {"label", *_SLICES})

    def read(self, document: Document, annotations: Annotations) -> None:
        table = document.table(_is_header)
        assert table
        if document.frame:
            annotations.look_at(document.frame)
        for line, cells in table.records():
            with annotations.noting(place := f"{document.path}:{line}"):
                require(not any(map(tidy, cells[len(table.header) :])), "more values than columns")
                row = dict(zip(map(columns.key, table.header), map(tidy, cells), strict=False))
                axes = ("x", "y") if "x" in row else ("xm", "ym")
                dot = geometry.dot(*(row[axis] for axis in axes))
                annotations.mark(annotations.look_at(_frame(row, document)), [dot], place, flags=row)


def _is_header(cells: Sequence[str]) -> bool:
    keys = {*map(columns.key, cells)}
    return keys >= {"x", "y"} or keys >= {"xm", "ym"}


def _frame(row: dict[str, str], document: Document) -> str:
    """A label is the window's title, then perhaps the selection's and the slice's, joined by colons."""
    titles = row.get("label", "").split(":")
    if named := next((title for title in titles if document.names.matches(title)), None):
        return document.near(named)
    if document.frame:
        return document.frame
    slices = [int(number(row[key])) for key in (*_SLICES, "frame") if row.get(key)]
    if not slices:
        return titles[0] or document.path.stem
    count = max(slices) - 1  # ImageJ counts from 1
    return f"{titles[0]}#{count}" if document.names.clip(titles[0]) else document.numbered(count)
