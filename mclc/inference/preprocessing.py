"""From a frame's own units to the network's input. Training, testing, `predict` and ONNX all use this."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mclc.io.frames import display_range, subsample

PLAUSIBLE_RATIO = (1 / 64, 8)  # of a frame's deviation to the training set's; beyond it, the units must differ
KNEE = 8  # deviations; brighter values are compressed, so that a hot pixel cannot swamp batch normalisation
_MOST_SAMPLES = 2**22


@dataclass(frozen=True)
class Preprocessing:
    """Subtract the frame's mean, which drifts, and divide by the training set's deviation.

    Dividing by each frame's own deviation would blow up the noise of an empty sky.
    """

    deviations: dict[str, float] = field(default_factory=dict)  # by data type, commonest first
    black_hot: bool = False
    resize: int | None = None

    @staticmethod
    def measure(frames: Iterable[np.ndarray]) -> dict[str, float]:
        found = defaultdict(list)
        for pixels in frames:
            found[pixels.dtype.name].append(subsample(pixels, _MOST_SAMPLES).clip(*display_range(pixels)).std())
        return {kind: float(np.mean(found[kind])) for kind in sorted(found, key=lambda kind: -len(found[kind]))}

    def levels(self, pixels: np.ndarray) -> tuple[float, float]:
        """What to subtract from this white-hot frame, and what to divide it by."""
        sample = torch.from_numpy(subsample(pixels, _MOST_SAMPLES))[None, None]
        return float(sample.mean()), float(divisor(sample - sample.mean(), self.deviations.get(pixels.dtype.name, 0)))

    def __call__(self, pixels: np.ndarray) -> Tensor:
        """(height, width) to (1, 1, height, width), or to the fixed size of the resize protocol."""
        return self.to_input_size(normalise(pixels, *self.levels(pixels))[None, None])

    def to_input_size(self, image: Tensor) -> Tensor:
        return (
            image
            if self.resize is None
            else functional.interpolate(image, (self.resize, self.resize), mode="bilinear", antialias=True)
        )


def divisor(centred: Tensor, trained: float) -> Tensor:
    """The training set's deviation, or each frame's own where the two cannot be in the same units."""
    own = 1.25 * centred.abs().mean((2, 3), keepdim=True)  # the deviation of a normal, but hardly moved by a hot pixel
    plausible = (own > trained * PLAUSIBLE_RATIO[0]) & (own < trained * PLAUSIBLE_RATIO[1])
    return torch.where(plausible, torch.full_like(own, trained), torch.where(own > 0, own, torch.ones_like(own)))


def compress(deviations: Tensor) -> Tensor:
    """KNEE * asinh(x / KNEE), spelled out for ONNX."""
    size = deviations.abs() / KNEE
    return deviations.sign() * KNEE * (size + (size * size + 1).sqrt()).log()


def normalise(pixels: np.ndarray, mean: float, deviation: float) -> Tensor:
    exact = pixels.astype(np.result_type(pixels.dtype, np.float32))
    return compress(torch.from_numpy((exact - mean) / deviation).float())
