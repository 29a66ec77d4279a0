"""Which predicted component is which target."""

from typing import NamedTuple

import numpy as np

from mclc.io.components import numbered_pixels

MATCH_DISTANCE = 3
SIZE_SLACK, SIZE_MARGIN = 8, 200  # a clicked target's component may have 8 times its area, plus 200 pixels
UNKNOWN_AREA = 200
FLOOD_SHARE = 0.25  # of the frame; no clicked target is as large


class Parts:
    """A mask's components, as arrays with one entry each. A frame may have tens of thousands."""

    def __init__(self, mask: np.ndarray) -> None:
        self.pixel_rows, self.pixel_columns, self.numbers = numbered_pixels(mask)
        self.areas = np.bincount(self.numbers)
        self.rows = np.bincount(self.numbers, self.pixel_rows) / self.areas
        self.columns = np.bincount(self.numbers, self.pixel_columns) / self.areas

    def near(self, row: float, column: float) -> np.ndarray:
        """Whether each centroid is close enough to this place for a match."""
        return np.sqrt((self.rows - row) ** 2 + (self.columns - column) ** 2) < MATCH_DISTANCE

    def covering(self, row: int, column: int) -> np.ndarray:
        """Whether each component holds this pixel."""
        covers = np.zeros(len(self.areas), dtype=bool)
        covers[self.numbers[(self.pixel_rows == row) & (self.pixel_columns == column)]] = True
        return covers

    def areas_outside(self, region: np.ndarray | None) -> np.ndarray:
        """Each component's number of pixels outside `region`."""
        if region is None:
            return self.areas
        outside = ~region[self.pixel_rows, self.pixel_columns]
        return np.bincount(self.numbers[outside], minlength=len(self.areas))


class Matching(NamedTuple):
    """One frame's verdict."""

    found: Parts
    targets: np.ndarray  # (n, 3): the row, column and area of each
    is_detected: np.ndarray  # for each target
    false_areas: np.ndarray  # for each predicted component; 0 unless it is a false alarm


def match_masks(predicted: np.ndarray, true: np.ndarray, ignored: np.ndarray | None = None) -> Matching:
    """Each target, in raster order, takes the first free component near its centroid."""
    found, parts = Parts(predicted), Parts(true)
    targets = np.stack([parts.rows, parts.columns, parts.areas], axis=1)
    candidates = [found.near(row, column) for row, column, _ in targets]
    return _assign(found, targets, candidates, ignored)


def match_clicks(predicted: np.ndarray, clicked: np.ndarray, ignored: np.ndarray | None = None) -> Matching:
    """Each marked pixel is a target, and a mark above 1 is that target's rough area.

    A click is seldom at the centroid, so covering it counts too, unless the component is far larger than the target.
    """
    found = Parts(predicted)
    rows, columns = np.nonzero(clicked)
    areas = np.where(clicked[rows, columns] > 1, clicked[rows, columns], UNKNOWN_AREA)
    limits = np.minimum(SIZE_SLACK * areas + SIZE_MARGIN, FLOOD_SHARE * clicked.size)
    candidates = [
        (found.near(row, column) | found.covering(row, column)) & (found.areas <= limit)
        for row, column, limit in zip(rows.tolist(), columns.tolist(), limits, strict=True)
    ]
    return _assign(found, np.stack([rows, columns, areas], axis=1), candidates, ignored)


def _assign(found: Parts, targets: np.ndarray, candidates: list[np.ndarray], ignored: np.ndarray | None) -> Matching:
    free = np.ones(len(found.areas), dtype=bool)
    is_detected = np.zeros(len(targets), dtype=bool)
    for target, possible in enumerate(candidates):
        first = np.flatnonzero(possible & free)[:1]
        free[first] = False
        is_detected[target] = len(first)
    outside = found.areas_outside(ignored)
    mostly_outside = 2 * outside > found.areas
    return Matching(found, targets, is_detected, np.where(free & mostly_outside, outside, 0))
