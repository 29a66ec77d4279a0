"""Detectors that need no training. Each turns a whole raw frame into a response, which is cut frame by frame."""

from dataclasses import dataclass

import numpy as np

from mclc.errors import require
from mclc.support.registry import Registry

LEAST_DEVIATIONS = 0.5  # of the response, above its mean


@dataclass(frozen=True)
class Classical:
    """A subclass is a frozen dataclass; its fields are its options on the command line.

    Args:
        peak_share: A pixel is target above this share of the frame's strongest response.
    """

    peak_share: float = 0.7

    def __post_init__(self) -> None:
        require(0 <= self.peak_share <= 1, "--model.peak_share must be between 0 and 1")

    def response(self, frame: np.ndarray) -> np.ndarray:
        """From a white-hot frame in float64, 0 to 255 and not constant, to an array of its shape."""
        raise NotImplementedError

    def cut(self, response: np.ndarray, frame: np.ndarray) -> float:
        """The response above which a pixel is target. It fires in empty frames too."""
        return float(max(self.peak_share * response.max(), response.mean() + LEAST_DEVIATIONS * response.std()))

    def probability(self, pixels: np.ndarray) -> np.ndarray:
        """The response of a white-hot frame of any depth, squeezed into 0..1 so that the cut lies at one half."""
        frame = pixels.astype(np.float64)
        low, high = frame.min(), frame.max()
        if low == high:
            return np.zeros(frame.shape, dtype=np.float32)
        if pixels.dtype != np.uint8:  # several of the methods depend on the scale
            frame = (frame - low) * (255 / (high - low))
        response = self.response(frame)
        cut = max(self.cut(response, frame), np.finfo(np.float32).tiny)
        power = (response.clip(0) / cut).clip(max=1e3) ** 4  # the power only spreads the Pd-Fa curve over 0..1
        squeezed = (power / (power + 1)).astype(np.float32)
        return np.where(response > cut, squeezed.clip(np.nextafter(np.float32(0.5), 1)), squeezed.clip(max=0.5))


CLASSICAL: Registry[Classical] = Registry("model", __name__, Classical)
