"""What a track may be made of: a frame's detections, and the spots that fell short of the threshold."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mclc.core.components import Component, components
from mclc.core.detections import Detection, Prediction, detection_of, logit_of
from mclc.motion.history import Frame
from mclc.motion.surroundings import Surroundings

WEAKEST = -4.0  # logits below the threshold
MOST_WEAK = 40  # in a frame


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


class Sightings(NamedTuple):
    """All that the tracker takes from a frame. The fields but `candidates` are as in `Frame`."""

    candidates: list[Candidate]
    shape: tuple[int, ...]
    camera: np.ndarray | None
    is_repeat: bool
    history: int

    @classmethod
    def of(cls, frame: Frame, prediction: Prediction, threshold: float) -> "Sightings":
        found = candidates(frame.pixels, prediction, threshold)
        return cls(found, frame.pixels.shape, frame.camera, frame.is_repeat, frame.history)


def candidates(pixels: np.ndarray, prediction: Prediction, threshold: float) -> list[Candidate]:
    """The detections, then the strongest of the weak spots."""
    probability, cut = prediction.probability, logit_of(threshold)
    spots = [spot for spot in components(probability > expit(cut + WEAKEST)) if not prediction.mask[spot].any()]
    spots.sort(key=lambda spot: -probability[spot].max())
    parts = components(prediction.mask) + [spot.core(probability) for spot in spots[:MOST_WEAK]]
    found = []
    for part in parts:
        detection = detection_of(part, probability)
        found.append(Candidate(detection, part, logit_of(detection.confidence) - cut, Surroundings(pixels, part)))
    return found
