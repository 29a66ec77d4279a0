"""What every detector does alike, with or without a network: from a frame to its detections."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from mclc.io.clicks import Box
from mclc.io.components import components
from mclc.io.frames import resize_values
from mclc.motion.history import Frame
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


class Predictor:
    """A subclass implements `white_hot` and `probability`."""

    def white_hot(self, frame: np.ndarray, name: str = "the frame") -> np.ndarray:
        """A frame as it was read, made grey as this detector expects it."""
        raise NotImplementedError

    @property
    def uses_motion(self) -> bool:
        """Whether a frame's past makes a difference to it."""
        return False

    def probability(self, frame: Frame) -> np.ndarray:
        """At the frame's own size, or at the resize protocol's."""
        raise NotImplementedError

    def at_own_size(self, frame: Frame) -> np.ndarray:
        """As `probability`, but always at the frame's size."""
        return resize_values(self.probability(frame), frame.pixels.shape)

    def detect(self, frame: Frame, threshold: float) -> Prediction:
        """In a frame that may have a past."""
        return cut(self.probability(frame), frame.pixels.shape, threshold)

    def __call__(self, frame: np.ndarray, threshold: float = 0.5) -> Prediction:
        """Detect in a still.

        Args:
            frame: (height, width) or (height, width, channels) in its own units, as it was read.
            threshold: The probability above which a pixel is target.

        Raises:
            UserError: The array is no frame.
        """
        return self.detect(Frame(self.white_hot(frame)), threshold)

    def stream(
        self, frames: Iterable[tuple[T, Frame]], threshold: float, threads: int
    ) -> Iterator[tuple[T, Prediction]]:
        """Detect in many frames, in order. Each comes with a tag, which is handed back."""
        return parallel_map(lambda tagged: (tagged[0], self.detect(tagged[1], threshold)), frames, threads, ahead=2)


def cut(probability: np.ndarray, shape: tuple[int, ...], threshold: float) -> Prediction:
    """The detections in a probability map, for a frame of `shape`."""
    probability = resize_values(probability, shape)
    mask = probability > threshold
    found = [
        Detection(part.x, part.y, part.box, part.area, float(probability[part].max())) for part in components(mask)
    ]
    return Prediction(found, mask, probability)
