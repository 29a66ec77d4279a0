"""Which predicted component is which target."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box, Point
from mclc.core.components import numbered_pixels

MATCH_DISTANCE = 3
BOX_MARGIN = 2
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

    def inside(self, box: Box) -> np.ndarray:
        """The components whose centroid lies in the box or its margin, the nearest to its middle first."""
        x0, y0, x1, y1 = box
        across, down = np.abs(self.columns - (x0 + x1) / 2), np.abs(self.rows - (y0 + y1) / 2)
        found = np.flatnonzero((across <= (x1 - x0) / 2 + BOX_MARGIN) & (down <= (y1 - y0) / 2 + BOX_MARGIN))
        return found[np.argsort(np.hypot(across, down)[found], kind="stable")]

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
    """The matches, misses and false alarms of one frame."""

    found: Parts
    targets: np.ndarray  # (n, 3): the row, column and area of each
    partners: np.ndarray  # for each target, the number of its component, or -1
    false_areas: np.ndarray  # for each predicted component; 0 unless it is a false alarm

    @property
    def is_detected(self) -> np.ndarray:
        """For each target."""
        return self.partners >= 0


def match_masks(predicted: np.ndarray, true: np.ndarray, ignored: np.ndarray | None = None) -> Matching:
    """Each target, in raster order, takes the first free component near its centroid."""
    found, parts = Parts(predicted), Parts(true)
    targets = np.stack([parts.rows, parts.columns, parts.areas], axis=1)
    candidates = [np.flatnonzero(found.near(row, column)) for row, column, _ in targets]
    return _assign(found, targets, candidates, ignored)


def match_clicks(
    predicted: np.ndarray,
    clicked: np.ndarray,
    ignored: np.ndarray | None = None,
    boxes: Mapping[Point, Box] | None = None,
) -> Matching:
    """Each marked pixel is a target, and a mark above 1 is that target's rough area.

    A click is seldom at the centroid, so covering it counts too, unless the component is far larger than the target.
    Where `boxes` has one for the mark at (x, y), the centroid must lie in that box instead.
    """
    found = Parts(predicted)
    rows, columns = np.nonzero(clicked)
    areas = np.where(clicked[rows, columns] > 1, clicked[rows, columns], UNKNOWN_AREA)
    limits = np.minimum(SIZE_SLACK * areas + SIZE_MARGIN, FLOOD_SHARE * clicked.size)
    candidates = []
    for row, column, limit in zip(rows.tolist(), columns.tolist(), limits, strict=True):
        if boxes and (column, row) in boxes:
            placed = found.inside(boxes[column, row])
        else:
            placed = np.flatnonzero(found.near(row, column) | found.covering(row, column))
        candidates.append(placed[found.areas[placed] <= limit])
    return _assign(found, np.stack([rows, columns, areas], axis=1), candidates, ignored)


def _assign(found: Parts, targets: np.ndarray, candidates: list[np.ndarray], ignored: np.ndarray | None) -> Matching:
    free = np.ones(len(found.areas), dtype=bool)
    partners = np.full(len(targets), -1)
    for target, possible in enumerate(candidates):
        for first in possible[free[possible]][:1]:
            free[first], partners[target] = False, first
    outside = found.areas_outside(ignored)
    mostly_outside = 2 * outside > found.areas
    return Matching(found, targets, partners, np.where(free & mostly_outside, outside, 0))
