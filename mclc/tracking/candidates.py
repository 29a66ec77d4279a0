"""What a track may be made of: a frame's detections, and the spots that fell short of the threshold."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mclc.detections import Detection, Prediction
from mclc.io.components import Component, components

WEAKEST = -4.0  # logits below the threshold
MOST_WEAK = 40  # in a frame
_SURE = 1e-6  # probabilities nearer than this to 0 or 1 are all alike


class Candidate(NamedTuple):
    """`margin` is how far its confidence lies above the threshold, in logits."""

    detection: Detection
    pixels: Component
    margin: float

    @property
    def place(self) -> np.ndarray:
        return np.array([self.detection.x, self.detection.y])


def candidates(prediction: Prediction, threshold: float) -> list[Candidate]:
    """The detections, then the strongest of the weak spots."""
    probability, cut = prediction.probability, _logit(threshold)
    spots = [spot for spot in components(probability > expit(cut + WEAKEST)) if not prediction.mask[spot].any()]
    spots.sort(key=lambda spot: -probability[spot].max())
    parts = components(prediction.mask) + [_core(spot, probability) for spot in spots[:MOST_WEAK]]
    confidences = [float(probability[part].max()) for part in parts]
    return [
        Candidate(Detection(part.x, part.y, part.box, part.area, confidence), part, _logit(confidence) - cut)
        for part, confidence in zip(parts, confidences, strict=True)
    ]


def _core(spot: Component, probability: np.ndarray) -> Component:
    is_core = probability[spot] >= probability[spot].max() / 2
    return Component(spot.rows[is_core], spot.columns[is_core])


def _logit(probability: float) -> float:
    return float(logit(np.clip(probability, _SURE, 1 - _SURE)))
