"""DOTA: one text file a frame, and a line an oriented box: four corners in pixels, the class, and `difficult`."""

import re

from mclc.errors import require
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format

_OBJECT = re.compile(r"\s*(-?[\d.,]+\s+){8}[^\d\s.-]")


@FORMATS.register
class DOTA(Format):
    """A text file for each frame, with four corners a line."""

    title = "DOTA"
    suffixes = (".txt",)

    def owns(self, document: Document) -> bool:
        return document.frame is not None and any(map(_OBJECT.match, document.text.splitlines()))

    def read(self, document: Document, annotations: Annotations) -> None:
        id_ = annotations.look_at(document.frame or document.path.stem)
        for count, line in enumerate(document.text.splitlines(), 1):
            fields = line.split()
            if not fields or re.match(r"\s*(imagesource:|gsd:|#)", line):
                continue
            with annotations.noting(place := f"{document.path}:{count}"):
                require(len(fields) in (9, 10), "expected: x1 y1 x2 y2 x3 y3 x4 y4 class difficult")
                flags = {"difficult": fields[9:] not in ([], ["0"])}
                annotations.mark(id_, [geometry.polygon(geometry.in_pairs(fields[:8]))], place, fields[8], flags)
