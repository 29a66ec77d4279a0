"""The counts behind every metric. They are whole numbers, so their sum is the same in any order."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box, Point
from mclc.core.components import Components
from mclc.metrics.matching import Matching, areas_outside, match_clicks, match_masks

IOU_UNIT = 2**36  # a frame's IoU is summed in fixed point
CURVE_THRESHOLDS = (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)


class Counts(NamedTuple):
    """Of one frame, or summed over many."""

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
    marked_pixels: int = 0
    false_pixels_dnanet: int = 0  # without the false alarms that have the area of a match in their frame

    def figures(self) -> dict[str, float]:
        """Plain fractions. A ratio with nothing to divide by is 0."""
        detections = self.detected + self.false_alarms
        return {
            "iou": self.intersection / max(self.union, 1),
            "niou": self.frame_iou / IOU_UNIT / max(self.frames_with_union, 1),
            "pixel_f1": 2 * self.intersection / max(self.intersection + self.union, 1),
            "pd": self.detected / max(self.targets, 1),
            "fa": self.false_pixels / max(self.pixels, 1),
            "fa_dnanet": self.false_pixels_dnanet / max(self.pixels, 1),
            "precision": self.detected / max(detections, 1),
            "recall": self.detected / max(self.targets, 1),
            "f1": 2 * self.detected / max(detections + self.targets, 1),
            "frames": self.frames,
            "targets": self.targets,
            "false_alarms": self.false_alarms,
            "false_alarms_per_frame": self.false_alarms / max(self.frames, 1),
        }


def total(counts: Iterable[Counts]) -> Counts:
    """The sum, field by field."""
    return Counts(*map(sum, zip(*counts, strict=True)))


def count(predicted: np.ndarray, true: np.ndarray, ignored: np.ndarray | None = None) -> Counts:
    """One frame against its true mask. All three are boolean; `ignored` is neither target nor background."""
    return tally(match_masks(Components.of(predicted), true, ignored), predicted.shape, true, ignored)


def count_against_clicks(
    predicted: np.ndarray,
    clicked: np.ndarray,
    ignored: np.ndarray | None = None,
    boxes: Mapping[Point, Box] | None = None,
) -> Counts:
    """One frame against single marked pixels, as `match_clicks` takes them."""
    return tally(match_clicks(Components.of(predicted), clicked, ignored, boxes), predicted.shape, None, ignored)


def tally(matching: Matching, shape: tuple[int, ...], true: np.ndarray | None, ignored: np.ndarray | None) -> Counts:
    """One frame. Without a `true` mask, there is no overlap to count."""
    matched_areas = matching.found.areas[matching.partners[matching.is_detected]]
    counts = Counts(
        frames=1,
        pixels=math.prod(shape) - (0 if ignored is None else int(np.count_nonzero(ignored))),
        targets=len(matching.targets),
        detected=int(matching.is_detected.sum()),
        false_alarms=int(np.count_nonzero(matching.false_areas)),
        false_pixels=int(matching.false_areas.sum()),
        marked_pixels=int(areas_outside(matching.found, ignored).sum()),
        false_pixels_dnanet=int(matching.false_areas[~np.isin(matching.found.areas, matched_areas)].sum()),
    )
    if true is None:
        return counts
    predicted = matching.found.mask(shape)
    judged = predicted if ignored is None else predicted & (true | ~ignored)
    intersection, union = int(np.count_nonzero(judged & true)), int(np.count_nonzero(judged | true))
    frame_iou = round(intersection * IOU_UNIT / max(union, 1))
    return counts._replace(
        intersection=intersection, union=union, frame_iou=frame_iou, frames_with_union=int(union > 0)
    )
