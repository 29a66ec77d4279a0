"""The dim-small aircraft sequences of Hui et al.: one text file a sequence.

After a heading, each line is `frame:7  2  object:1  x  y  object:2  x  y`.
"""

import re

from mclc.errors import require
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import number

_FRAME = re.compile(r"^[ \t]*frame[:\uff1a]\s*(\d+)[ \t]+(\d+)(?=\s+object|\s*$)(.*)", re.IGNORECASE | re.MULTILINE)


@FORMATS.register
class AircraftSequence(Format):
    """The centres of a sequence's aircraft, a line for each frame."""

    title = "aircraft sequence labels"
    suffixes = (".txt",)

    def owns(self, document: Document) -> bool:
        return any(map(_FRAME.match, document.text.splitlines()[:50]))

    def read(self, document: Document, annotations: Annotations) -> None:
        frames = document.sequence or [document.numbered(0)]
        stems = {id_: id_.rpartition("/")[2] for id_ in frames}
        by_number = {int(stem): id_ for id_, stem in stems.items() if stem.isdecimal()} or dict(enumerate(frames))
        for count, line in enumerate(document.text.splitlines(), 1):
            if "frame" not in line.casefold():
                continue
            with annotations.noting(place := f"{document.path}:{count}"):
                parts = _FRAME.match(line)
                require(parts, "expected: frame:N count object:1 x y")
                assert parts
                require(int(parts[1]) in by_number, f"its sequence has no frame {parts[1]}")
                id_ = annotations.look_at(by_number[int(parts[1])])
                targets = [text.split() for text in re.split(r"(?i)object[:\uff1a]", parts[3])[1:]]
                stated = int(parts[2])
                require(stated in (0, len(targets)), f"it announces {stated} objects and lists {len(targets)}")
                for track, x, y in targets[:stated]:
                    annotations.mark(id_, [geometry.dot(number(x) + 0.5, number(y) + 0.5)], place, track=track)
