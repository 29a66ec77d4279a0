"""`points.csv`, and any other table with a frame's name and a click or a box in each row."""

from mclc.labels import columns
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.table import Clicks

_OF_DETECTIONS = {"area", "confidence", "xmin"}  # the detections that `mclc predict` writes are no labels


@FORMATS.register
class ClickTable(Format):
    """A table with a row for each click or box."""

    title = "CSV"
    suffixes = (".csv", ".tsv")
    is_loose = True

    def owns(self, document: Document) -> bool:
        table = document.table(columns.is_header)
        return table is not None and not {*map(columns.key, table.header)} >= _OF_DETECTIONS

    def read(self, document: Document, annotations: Annotations) -> None:
        Clicks(document).read(annotations)
