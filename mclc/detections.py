"""What a detector finds in a frame."""

from typing import NamedTuple

import numpy as np

from mclc.io.clicks import Box
from mclc.io.components import components
from mclc.io.frames import resize_values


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


def cut(probability: np.ndarray, shape: tuple[int, ...], threshold: float) -> Prediction:
    """The detections in a probability map, for a frame of `shape`."""
    probability = resize_values(probability, shape)
    mask = probability > threshold
    found = [
        Detection(part.x, part.y, part.box, part.area, float(probability[part].max())) for part in components(mask)
    ]
    return Prediction(found, mask, probability)
