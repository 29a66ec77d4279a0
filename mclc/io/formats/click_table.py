"""`points.csv`, and any other table with a frame's name and a click or a box in each row."""

from mclc.io.formats import FORMATS, Format
from mclc.io.marks import columns
from mclc.io.marks.book import ClickBook
from mclc.io.marks.document import Document
from mclc.io.marks.table import Clicks

_OF_DETECTIONS = {"area", "confidence", "xmin"}  # what `mclc predict` writes is nobody's label


@FORMATS.register
class ClickTable(Format):
    """A table with a row for each click or box."""

    title = "CSV"
    suffixes = (".csv", ".tsv")

    def owns(self, document: Document) -> bool:
        table = document.table(columns.is_header)
        return table is not None and not {*map(columns.key, table.header)} >= _OF_DETECTIONS

    def read(self, document: Document, book: ClickBook) -> None:
        Clicks(document).read(book)
