"""What a detector finds in a frame."""

import math
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box
from mclc.core.components import Component, components
from mclc.frames.pictures import resize_values

_SURE = 1e-6  # probabilities nearer than this to 0 or 1 are all alike


class Detection(NamedTuple):
    """One 8-connected part of a prediction."""

    x: float  # the centroid's column, from 0
    y: float
    box: Box
    area: int
    confidence: float  # the highest probability in it


class TrackedDetection(NamedTuple):
    """A detection with its track's number. One that only fills a gap has confidence 0."""

    x: float
    y: float
    box: Box
    area: int
    confidence: float
    track: int


class Prediction(NamedTuple):
    """A detector's output for one frame, at the frame's size."""

    detections: list[Detection]
    mask: np.ndarray
    probability: np.ndarray


def cut(
    probability: np.ndarray, shape: tuple[int, ...], threshold: float, blind: np.ndarray | None = None
) -> Prediction:
    """The detections in a probability map, for a frame of `shape`. There are none on its `blind` pixels."""
    probability = resize_values(probability, shape)
    if blind is not None:
        probability = probability * ~blind
    mask = probability > threshold
    return Prediction([detection_of(part, probability) for part in components(mask)], mask, probability)


def detection_of(part: Component, probability: np.ndarray) -> Detection:
    """These pixels of a probability map, as a detection."""
    return Detection(part.x, part.y, part.box, part.area, float(probability[part].max()))


def logit_of(probability: float) -> float:
    """Always finite."""
    probability = min(max(probability, _SURE), 1 - _SURE)
    return math.log(probability / (1 - probability))
