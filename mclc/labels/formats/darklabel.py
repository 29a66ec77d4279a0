"""DarkLabel: a line for each box, `frame, class, track, left, top, width, height`. Frames and pixels count from 0."""

import re

from mclc.errors import require
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.formats.mot import looked_at

_ROW = re.compile(r"[^\t]+\t[^\t]*[^\W\d][^\t]*(\t-?\d+){5}")


@FORMATS.register
class DarkLabel(Format):
    """A file that is named like its clip. For stills, a picture's name stands in place of the frame's number."""

    title = "DarkLabel"
    suffixes = (".txt", ".csv")

    def owns(self, document: Document) -> bool:
        fits = [bool(_ROW.fullmatch("\t".join(cells))) for _, cells in document.rows[:5]]
        return not document.frame and any(fits[:1]) and 2 * sum(fits) > len(fits)

    def read(self, document: Document, annotations: Annotations) -> None:
        numbers = set()
        for line, cells in document.rows:
            with annotations.noting(place := f"{document.path}:{line}"):
                require(len(cells) == 7, "expected: frame, class, track, left, top, width, height")
                frame, category, track, *box = cells
                id_ = annotations.look_at(document.numbered(int(frame)) if frame.isdecimal() else document.near(frame))
                annotations.mark(id_, [geometry.rectangle(*box)], place, category, track=track)
                numbers |= {int(frame)} if frame.isdecimal() else set()
        for empty in looked_at(sorted(numbers)):
            annotations.look_at(document.numbered(empty))
