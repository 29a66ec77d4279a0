"""DarkLabel: a line for each box, `frame, class, track, left, top, width, height`. Frames and pixels count from 0."""

import re

from mclc.errors import require
from mclc.labels import columns, geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.formats.mot import looked_at

_WHOLE = r"-?\d+(\.0*)?"
_ROW = re.compile(rf"[^\t]+\t[^\t]*[^\W\d][^\t]*(\t{_WHOLE}){{5}}")


@FORMATS.register
class DarkLabel(Format):
    """A file that is named like its clip. For stills, a picture's name stands in place of the frame's number."""

    title = "DarkLabel"
    suffixes = (".txt", ".csv")

    def owns(self, document: Document) -> bool:
        if document.frame:
            return False
        fits = [bool(_ROW.fullmatch("\t".join(cells))) for _, cells in document.rows[:5]]
        return 2 * sum(fits) > len(fits) and not document.table(columns.is_header)

    def read(self, document: Document, annotations: Annotations) -> None:
        numbers = set()
        for line, cells in document.rows:
            with annotations.noting(place := f"{document.path}:{line}"):
                require(len(cells) == 7, "expected: frame, class, track, left, top, width, height")
                frame, category, track, *box = cells
                if is_numbered := re.fullmatch(_WHOLE, frame):
                    numbers.add(count := int(float(frame)))
                id_ = annotations.look_at(document.numbered(count) if is_numbered else document.near(frame))
                annotations.mark(id_, [geometry.rectangle(*box)], place, category, track=track)
        for empty in looked_at(sorted(numbers)):
            annotations.look_at(document.numbered(empty))
