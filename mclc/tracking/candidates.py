"""What a track may be made of: a frame's detections, and the spots that fell short of the threshold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from mclc.detections import Detection, Prediction, detection_of
from mclc.io.components import Component, components
from mclc.motion.surroundings import Surroundings

WEAKEST = -4.0  # logits below the threshold
MOST_WEAK = 40  # in a frame
_SURE = 1e-6  # probabilities nearer than this to 0 or 1 are all alike


@dataclass(eq=False)
class Candidate:
    """`margin` is how far its confidence lies above the threshold, in logits."""

    detection: Detection
    pixels: Component
    margin: float
    surroundings: Surroundings

    @cached_property
    def place(self) -> np.ndarray:
        return np.array([self.detection.x, self.detection.y])


def candidates(pixels: np.ndarray, prediction: Prediction, threshold: float) -> list[Candidate]:
    """The detections, then the strongest of the weak spots."""
    probability, cut = prediction.probability, _logit(threshold)
    spots = [spot for spot in components(probability > expit(cut + WEAKEST)) if not prediction.mask[spot].any()]
    spots.sort(key=lambda spot: -probability[spot].max())
    parts = components(prediction.mask) + [spot.core(probability) for spot in spots[:MOST_WEAK]]
    found = []
    for part in parts:
        detection = detection_of(part, probability)
        found.append(Candidate(detection, part, _logit(detection.confidence) - cut, Surroundings(pixels, part)))
    return found


def _logit(probability: float) -> float:
    return float(logit(min(max(probability, _SURE), 1 - _SURE)))
