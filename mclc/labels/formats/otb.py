"""OTB and the single-target benchmarks after it: a line for each frame, `left, top, width, height`, from 1."""

import re
from dataclasses import replace

from mclc.errors import require, warn
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number

_NAME = re.compile(r"(ground_?truth(?:_rect)?)(\.\d+)?", re.IGNORECASE)


@FORMATS.register
class OTB(Format):
    """groundtruth_rect.txt, groundtruth.txt, or a file that is named like its clip."""

    title = "OTB"
    suffixes = (".txt",)

    def owns(self, document: Document) -> bool:
        if _NAME.fullmatch(document.path.stem):
            return any(len(cells) in (4, 8) for _, cells in document.rows_of_numbers[:5])
        is_of_sequence = not document.frame and 1 < len(document.rows_of_numbers) == len(document.sequence)
        return is_of_sequence and all(len(cells) == 4 for _, cells in document.rows_of_numbers)

    def read(self, document: Document, annotations: Annotations) -> None:
        for track, each in enumerate(_with_other_targets(document), 1):
            frames, rows = each.sequence or [each.numbered(0)], each.rows_of_numbers
            mismatch = f"it has {len(rows)} boxes, but its sequence has {len(frames)} frames"
            if 1 < len(rows) != len(frames):  # the boxes of a folder may start at any picture
                require(annotations.names.frames[frames[0]].number is not None, mismatch)
                warn(f"{each.path}: {mismatch}; they are taken from its start")
            for id_, (line, cells) in zip(frames, rows, strict=False):
                with annotations.noting(place := f"{each.path}:{line}"):
                    annotations.mark(annotations.look_at(id_), _read_shapes(cells), place, track=track)


def _with_other_targets(document: Document) -> list[Document]:
    """A second target has a file of its own: groundtruth_rect.2.txt."""
    name = _NAME.fullmatch(document.path.stem)
    paths = sorted(document.path.parent.glob(f"{name[1]}.*{document.path.suffix}")) if name and name[2] else []
    return [replace(document, path=path) for path in paths] or [document]


def _read_shapes(cells: list[str]) -> list[Shape]:
    """Empty where the target is absent."""
    require(len(cells) in (4, 8), "expected: left, top, width, height")
    if "nan" in map(str.casefold, cells):
        return []
    values = [number(cell) for cell in cells]
    if len(values) == 8:  # VOT's four corners, from 0
        return [geometry.polygon(geometry.in_pairs(values))]
    left, top, width, height = values
    return [geometry.rectangle(left - 1, top - 1, width, height)] if width > 0 and height > 0 else []
