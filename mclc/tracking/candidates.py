"""What a track may be made of: a frame's detections, and the spots that fell short of the threshold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from mclc.detections import Detection, Prediction, detection_of
from mclc.io.components import Component, components

WEAKEST = -4.0  # logits below the threshold
MOST_WEAK = 40  # in a frame
RING = 8  # pixels wide
MOST_CLUTTER = 0.25  # of an isolated spot's contrast
_SURE = 1e-6  # probabilities nearer than this to 0 or 1 are all alike


@dataclass(eq=False)
class Candidate:
    """`margin` is how far its confidence lies above the threshold, in logits."""

    detection: Detection
    pixels: Component
    margin: float
    surroundings: np.ndarray  # a copy of the frame round it, from `corner`
    corner: tuple[int, int]  # row, column

    @cached_property
    def place(self) -> np.ndarray:
        return np.array([self.detection.x, self.detection.y])

    @cached_property
    def is_isolated(self) -> bool:
        """Whether nothing in a ring round it, such as a mast, an edge or another stone, has much of its contrast."""
        window, (x0, y0, x1, y1) = self.surroundings.astype(np.float64), self.detection.box
        halo = _halo(self.detection)
        rows, columns = np.indices(window.shape) + np.array(self.corner)[:, None, None]
        in_ring = (rows < y0 - halo) | (rows > y1 + halo) | (columns < x0 - halo) | (columns > x1 + halo)
        if not in_ring.any():
            return False
        plane = np.stack([np.ones(window.shape), rows - self.detection.y, columns - self.detection.x], axis=-1)[in_ring]
        sky = np.linalg.lstsq(plane, window[in_ring], rcond=None)[0]
        clutter = np.percentile(np.abs(window[in_ring] - plane @ sky), 99.5)
        peak = window[self.pixels.rows - self.corner[0], self.pixels.columns - self.corner[1]].max()
        return bool(clutter < MOST_CLUTTER * (peak - sky[0]))


def candidates(pixels: np.ndarray, prediction: Prediction, threshold: float) -> list[Candidate]:
    """The detections, then the strongest of the weak spots."""
    probability, cut = prediction.probability, _logit(threshold)
    spots = [spot for spot in components(probability > expit(cut + WEAKEST)) if not prediction.mask[spot].any()]
    spots.sort(key=lambda spot: -probability[spot].max())
    parts = components(prediction.mask) + [_core(spot, probability) for spot in spots[:MOST_WEAK]]
    found = []
    for part in parts:
        detection = detection_of(part, probability)
        (x0, y0, x1, y1), reach = detection.box, _halo(detection) + RING
        top, left = max(y0 - reach, 0), max(x0 - reach, 0)
        surroundings = pixels[top : y1 + reach + 1, left : x1 + reach + 1].copy()
        found.append(Candidate(detection, part, _logit(detection.confidence) - cut, surroundings, (top, left)))
    return found


def _halo(detection: Detection) -> int:
    x0, y0, x1, y1 = detection.box
    return 3 + max(x1 - x0, y1 - y0) // 2


def _core(spot: Component, probability: np.ndarray) -> Component:
    is_core = probability[spot] >= probability[spot].max() / 2
    return Component(spot.rows[is_core], spot.columns[is_core])


def _logit(probability: float) -> float:
    return float(logit(min(max(probability, _SURE), 1 - _SURE)))
