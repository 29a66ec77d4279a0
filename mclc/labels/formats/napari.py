"""napari's Points and Shapes layers as CSV: the last two axes are row and column, and one before them is the frame."""

from collections import defaultdict
from collections.abc import Sequence

from mclc.errors import require
from mclc.files.text import tidy
from mclc.labels import columns, geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Place, number


@FORMATS.register
class Napari(Format):
    """A layer saved as CSV, with the row before the column."""

    title = "napari"
    suffixes = (".csv",)

    def owns(self, document: Document) -> bool:
        return document.table(_is_header) is not None

    def read(self, document: Document, annotations: Annotations) -> None:
        table = document.table(_is_header)
        assert table
        keys = [columns.key(cell) for cell in table.header]
        axes = sorted(key for key in keys if key.startswith("axis"))
        require(len(axes) <= 3, f"it has {len(axes)} axes; a frame has two, and a stack three")
        if document.frame:
            annotations.look_at(document.frame)
        shapes: dict[tuple[str, str, str], list[Place]] = defaultdict(list)
        for line, cells in table.records():
            with annotations.noting(place := f"{document.path}:{line}"):
                require(not any(map(tidy, cells[len(keys) :])), "more values than columns")
                row = dict(zip(keys, map(tidy, cells), strict=False))
                number(row.get("index", 0))  # a row of totals is no point
                *count, y, x = (number(row[axis]) for axis in axes)
                id_ = annotations.look_at(_frame(document, count))
                middle = x + 0.5, y + 0.5  # napari's whole numbers are the middles of pixels
                if "shapetype" in row:
                    shapes[id_, row["index"], row["shapetype"]].append(middle)
                else:
                    annotations.mark(id_, [geometry.dot(*middle)], place, row.get("label") or row.get("class"), row)
        for (id_, index, kind), places in shapes.items():
            shape = geometry.stroke(places) if kind in ("line", "path") else geometry.polygon(places)
            annotations.mark(id_, [shape], f"{document.path}: shape {index}")


def _is_header(cells: Sequence[str]) -> bool:
    return {"axis0", "axis1"} <= {*map(columns.key, cells)}


def _frame(document: Document, count: list[float]) -> str:
    if document.frame:
        return document.frame
    if count:
        return document.numbered(round(count[0]))
    return document.sequence[0] if len(document.sequence) == 1 else document.path.stem
