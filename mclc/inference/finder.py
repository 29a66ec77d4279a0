"""What every detector does alike, with or without a network: from a frame to its detections."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from mclc.io.clicks import Box
from mclc.io.components import components
from mclc.io.frames import resize_values
from mclc.support.threads import parallel_map

T = TypeVar("T")


class Detection(NamedTuple):
    """One 8-connected part of a prediction."""

    x: float  # the centroid's column, from 0
    y: float
    box: Box
    area: int
    confidence: float  # the highest probability in it


class Prediction(NamedTuple):
    """All that a detector says of one frame, at the frame's size."""

    detections: list[Detection]
    mask: np.ndarray
    probability: np.ndarray


class Finder:
    """A subclass implements `white_hot` and `probability`."""

    def white_hot(self, frame: np.ndarray, name: str = "the frame") -> np.ndarray:
        """A frame as it was read, made grey as this detector expects it."""
        raise NotImplementedError

    def probability(self, pixels: np.ndarray) -> np.ndarray:
        """Of a white-hot frame: at its own size, or at the resize protocol's."""
        raise NotImplementedError

    def at_own_size(self, pixels: np.ndarray) -> np.ndarray:
        """As `probability`, but always at the frame's size."""
        return resize_values(self.probability(pixels), pixels.shape)

    def __call__(self, frame: np.ndarray, threshold: float = 0.5) -> Prediction:
        """Detect.

        Args:
            frame: (height, width) or (height, width, channels) in its own units, as it was read.
            threshold: The probability above which a pixel is target.

        Raises:
            UserError: The array is no frame.
        """
        pixels = self.white_hot(frame)
        return cut(self.probability(pixels), pixels.shape, threshold)

    def stream(
        self, frames: Iterable[tuple[T, np.ndarray]], threshold: float, threads: int
    ) -> Iterator[tuple[T, Prediction]]:
        """Detect in many white-hot frames, in order. Each comes with a tag, which is handed back."""

        def detect(tagged: tuple[T, np.ndarray]) -> tuple[T, Prediction]:
            tag, pixels = tagged
            return tag, cut(self.probability(pixels), pixels.shape, threshold)

        return parallel_map(detect, frames, threads, ahead=2)


def cut(probability: np.ndarray, shape: tuple[int, ...], threshold: float) -> Prediction:
    """The detections in a probability map, for a frame of `shape`."""
    probability = resize_values(probability, shape)
    mask = probability > threshold
    found = [
        Detection(part.x, part.y, part.box, part.area, float(probability[part].max())) for part in components(mask)
    ]
    return Prediction(found, mask, probability)
