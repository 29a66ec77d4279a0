"""The counts behind every metric. They are whole numbers, so their sum is the same in any order."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mclc.io.components import label

MATCH_DISTANCE = 3
IOU_UNIT = 2**36  # a frame's IoU is summed in fixed point


class Counts(NamedTuple):
    frames: int = 0
    pixels: int = 0
    intersection: int = 0
    union: int = 0
    frame_iou: int = 0
    frames_with_union: int = 0
    targets: int = 0
    detected: int = 0
    false_alarms: int = 0
    false_pixels: int = 0

    def figures(self) -> dict[str, float]:
        """Plain fractions. A ratio with nothing to divide by is 0."""
        return {
            "iou": self.intersection / max(self.union, 1),
            "niou": self.frame_iou / IOU_UNIT / max(self.frames_with_union, 1),
            "pd": self.detected / max(self.targets, 1),
            "fa": self.false_pixels / max(self.pixels, 1),
            "frames": self.frames,
            "targets": self.targets,
            "false_alarms": self.false_alarms,
        }


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


class _Parts:
    def __init__(self, mask: np.ndarray) -> None:
        self.labels, count = label(mask)
        pixels = np.flatnonzero(mask)
        numbers = self.labels.ravel()[pixels] - 1
        self.areas = np.bincount(numbers, minlength=count)
        self.rows, self.columns = (
            np.bincount(numbers, axis, count) / self.areas for axis in np.divmod(pixels, mask.shape[1])
        )

    def near(self, row: float, column: float) -> np.ndarray:
        return np.sqrt((self.rows - row) ** 2 + (self.columns - column) ** 2) < MATCH_DISTANCE


def count(predicted: np.ndarray, true: np.ndarray) -> Counts:
    """One frame against its true mask. Each target takes the first free component near its centroid."""
    found, targets = _Parts(predicted), _Parts(true)
    counts = _match(found, (found.near(*centroid) for centroid in zip(targets.rows, targets.columns, strict=True)))
    intersection, union = int(np.count_nonzero(predicted & true)), int(np.count_nonzero(predicted | true))
    frame_iou = round(intersection * IOU_UNIT / max(union, 1))
    return counts._replace(
        intersection=intersection, union=union, frame_iou=frame_iou, frames_with_union=int(union > 0)
    )


def count_against_clicks(predicted: np.ndarray, clicked: np.ndarray) -> Counts:
    """One frame against single marked pixels. A click is seldom at the centroid, so covering it counts too."""
    found = _Parts(predicted)
    numbers = np.arange(1, len(found.areas) + 1)
    return _match(found, (found.near(y, x) | (numbers == found.labels[y, x]) for y, x in np.argwhere(clicked)))


def _match(found: _Parts, candidates_of_each_target: Iterable[np.ndarray]) -> Counts:
    free, targets = np.ones(len(found.areas), dtype=bool), 0
    for candidates in candidates_of_each_target:
        free[np.flatnonzero(candidates & free)[:1]] = False
        targets += 1
    return Counts(
        frames=1,
        pixels=found.labels.size,
        targets=targets,
        detected=int((~free).sum()),
        false_alarms=int(free.sum()),
        false_pixels=int(found.areas[free].sum()),
    )
