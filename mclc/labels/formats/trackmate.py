"""TrackMate's table of spots. Frames count from 0, and whole numbers are the middles of pixels."""

import re
from collections.abc import Sequence

from mclc.errors import UserError, require
from mclc.files.text import tidy
from mclc.labels import columns, geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import number


@FORMATS.register
class TrackMate(Format):
    """A frame without a spot stays unlabelled: no person has said that it is empty."""

    title = "TrackMate"
    suffixes = (".csv", ".tsv", ".xls", ".txt")

    def owns(self, document: Document) -> bool:
        return "position" in document.text[:10_000].casefold() and document.table(_is_header) is not None

    def read(self, document: Document, annotations: Annotations) -> None:
        table = document.table(_is_header)
        assert table
        keys, unit = [columns.key(cell) for cell in table.header], "pixel"
        for line, cells in table.records():
            row = dict(zip(keys, map(tidy, cells), strict=False))
            if stated := re.fullmatch(r"\((.*)\)", row.get("positionx", "")):
                unit = stated[1] or unit
            if stated or row.get("positionx", "").casefold() == "x":  # its further headings
                continue
            with annotations.noting(place := f"{document.path}:{line}"):
                require(not any(map(tidy, cells[len(keys) :])), "more values than columns")
                require(not number(row.get("positionz") or 0), "the spot has a depth; make the stack's slices frames")
                id_ = document.frame or document.numbered(int(number(row["frame"])))
                scale = 1 if unit.casefold().startswith("pixel") else annotations.names.frames[id_].source.resolution
                if not scale:
                    raise UserError(f"its places are in {unit}, and the frames do not say how many pixels that is")
                x, y = (number(row[axis]) * scale + 0.5 for axis in ("positionx", "positiony"))
                if number(row.get("visibility") or 1):
                    annotations.mark(annotations.look_at(id_), [geometry.dot(x, y)], place, track=row.get("trackid"))


def _is_header(cells: Sequence[str]) -> bool:
    return {"positionx", "positiony", "frame"} <= {*map(columns.key, cells)}
