"""MOTChallenge: a line for each box, `frame, track, left, top, width, height, flag, class, visibility`.

Frames and pixels count from 1, but in a file that has a frame 0. CVAT, whose export has a labels.txt, counts only the
pixels from 0.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from mclc.errors import require
from mclc.files.text import read_text, tidy
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import number

CLASS_NAMES = "classes.names"  # beside the files that mclc writes, whose last column is the class
_WHOLE = re.compile(r"-?\d+([.,]0*)?")


@FORMATS.register
class MOT(Format):
    """gt/gt.txt, or a text file that is named like its clip."""

    title = "MOTChallenge"
    suffixes = (".txt", ".csv")

    def owns(self, document: Document) -> bool:
        stem, folder = document.path.stem.casefold(), document.path.parent.name.casefold()
        if document.frame or "det" in (stem, folder) or stem.startswith("ground"):  # det.txt has a detector's boxes
            return False
        rows = [cells for _, cells in document.rows_of_numbers[:5]]
        if not rows or not all(6 <= len(cells) <= 10 and all(map(_WHOLE.fullmatch, cells[:2])) for cells in rows):
            return False
        if document.path.suffix.lower() == ".csv":  # one with a heading is a table of clicks
            return stem == "gt" and document.rows_of_numbers[0][0] == 1
        return "gt" in (stem, folder) or len(document.sequence) > 1

    def read(self, document: Document, annotations: Annotations) -> None:
        first = 0 if any(re.fullmatch(r"0+([.,]0*)?", cells[0]) for _, cells in document.rows_of_numbers) else 1
        frames = by_number(document.sequence or [document.numbered(0)], first)
        classes, own_classes = (_names(document.path.with_name(name)) for name in ("labels.txt", CLASS_NAMES))
        first_pixel, labelled = 0 if classes else first, set()
        for line, cells in document.rows_of_numbers:
            with annotations.noting(place := f"{document.path}:{line}"):
                require(6 <= len(cells) <= 10, "expected: frame, track, left, top, width, height")
                count, track, left, top, width, height, *rest = map(number, cells)
                require(count in frames, f"there is no frame {count:g}: they count from {first} to {max(frames)}")
                labelled.add(int(count))
                box = geometry.rectangle(left - first_pixel, top - first_pixel, width, height)
                is_ignored = rest[:1] == [0] or (len(rest) == 3 and rest[2] == 0)
                category = classes.get(int(rest[1]), "") if rest[1:] else ""
                category = own_classes.get(int(rest[3]), "") if rest[3:] and own_classes else category
                id_ = annotations.look_at(frames[int(count)])
                annotations.mark(id_, [box], place, category, {"ignore": is_ignored}, track)
        for empty in filter(frames.__contains__, looked_at(sorted(labelled))):
            annotations.look_at(frames[empty])


def _names(path: Path) -> dict[int, str]:
    return dict(enumerate(map(tidy, read_text(path).content.splitlines()), 1)) if path.is_file() else {}


def by_number(frames: Sequence[str], first: int = 1) -> dict[int, str]:
    """A sequence's frames by their MOTChallenge numbers. Pictures that are numbered from `first` keep theirs."""
    endings = (re.search(r"\d+$", id_) for id_ in frames)
    named = {int(ending[0]): id_ for ending, id_ in zip(endings, frames, strict=True) if ending}
    return named if len(named) == len(frames) and min(named) == first else dict(enumerate(frames, first))


def looked_at(labelled: list[int]) -> range:
    """The format cannot say that a frame is empty. Between the boxes it is, if those follow at a steady step."""
    if len(labelled) < 2:
        return range(0)
    step = math.gcd(*(count - labelled[0] for count in labelled))
    following = {count + step for count in labelled}.intersection(labelled)
    return range(labelled[0], labelled[-1], step) if len(following) >= len(labelled) / 2 else range(0)
