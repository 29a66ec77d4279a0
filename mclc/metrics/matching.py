"""Which detection is which target."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box, Point
from mclc.core.components import Components

MATCH_DISTANCE = 3  # pixels between two centroids, as in the paper
CLICK_DISTANCE, BOX_MARGIN = 5, 2  # a click or a box is drawn less exactly than a mask
SIZE_SLACK, SIZE_MARGIN = 8, 200  # a clicked target's detection may have 8 times its area, plus 200 pixels
UNKNOWN_AREA = 200
FLOOD_SHARE = 0.25  # of the frame; no clicked target is as large


class Matching(NamedTuple):
    """The matches, misses and false alarms of one frame."""

    found: Components
    targets: np.ndarray  # (n, 3): the row, column and area of each
    hits: list[np.ndarray]  # for each target, the detections that could be it
    partners: np.ndarray  # for each target, the one that it took, or -1
    false_areas: np.ndarray  # for each detection; 0 unless it is a false alarm

    @property
    def is_detected(self) -> np.ndarray:
        """For each target."""
        return self.partners >= 0


def match_masks(found: Components, true: np.ndarray, ignored: np.ndarray | None = None) -> Matching:
    """Each target, in raster order, takes the first free detection near its centroid."""
    parts = Components.of(true)
    hits = [np.flatnonzero(_distances(found, x, y) < MATCH_DISTANCE) for x, y in parts.centroids]
    return _assign(found, np.column_stack([parts.centroids[:, ::-1], parts.areas]), hits, ignored)


def match_clicks(
    found: Components, clicked: np.ndarray, ignored: np.ndarray | None = None, boxes: Mapping[Point, Box] | None = None
) -> Matching:
    """Each marked pixel is a target, and a mark above 1 is that target's rough area. It takes the nearest free hit.

    A detection hits if its centroid is near the click, or if it covers the click, unless it is far larger than the
    target. Where `boxes` has one for the mark at (x, y), the centroid must lie in that box instead.
    """
    rows, columns = np.nonzero(clicked)
    areas = np.where(clicked[rows, columns] > 1, clicked[rows, columns], UNKNOWN_AREA)
    limits = np.minimum(SIZE_SLACK * areas + SIZE_MARGIN, FLOOD_SHARE * clicked.size)
    hits = []
    for y, x, limit in zip(rows.tolist(), columns.tolist(), limits, strict=True):
        distances = _distances(found, x, y)
        if boxes and (box := boxes.get((x, y))):
            low, high = np.subtract(box[:2], BOX_MARGIN), np.add(box[2:], BOX_MARGIN)
            is_hit = ((found.centroids >= low) & (found.centroids <= high)).all(axis=1)
        else:
            is_hit = (distances <= CLICK_DISTANCE) | found.max((found.rows == y) & (found.columns == x))
        own = np.flatnonzero(is_hit & (found.areas <= limit))
        hits.append(own[np.argsort(distances[own], kind="stable")])
    return _assign(found, np.stack([rows, columns, areas], axis=1), hits, ignored)


def areas_outside(found: Components, region: np.ndarray | None) -> np.ndarray:
    """Each detection's number of pixels outside `region`."""
    return found.areas if region is None else found.sum(~found.pick(region)).astype(int)


def _distances(found: Components, x: float, y: float) -> np.ndarray:
    return np.sqrt(((found.centroids - (x, y)) ** 2).sum(axis=1))


def _assign(found: Components, targets: np.ndarray, hits: list[np.ndarray], ignored: np.ndarray | None) -> Matching:
    free = np.ones(len(found), dtype=bool)
    partners = np.full(len(targets), -1)
    for target, possible in enumerate(hits):
        for first in possible[free[possible]][:1]:
            free[first], partners[target] = False, first
    outside = areas_outside(found, ignored)
    mostly_outside = 2 * outside > found.areas
    return Matching(found, targets, hits, partners, np.where(free & mostly_outside, outside, 0))
