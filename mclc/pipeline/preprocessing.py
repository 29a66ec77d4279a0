"""From a frame's own units to the network's input. Training, testing, `predict` and ONNX all use this.

The arithmetic takes arrays and tensors alike: NumPy is quicker on the host, and the exporter traces tensors.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mclc.frames.faults import without_glare
from mclc.frames.pictures import LEVEL_SAMPLES, display_range, mean_and_deviation, subsample

PLAUSIBLE_RATIO = (1 / 64, 8)  # of a frame's deviation to the training set's; beyond it, the units must differ
KNEE = 8  # deviations; brighter values are compressed, so that a hot pixel cannot swamp batch normalisation
MOST_CHANGE = 64  # deviations, in a difference
MOST_GLARE = 6  # deviations above the scene; more would outshine the targets near it
RANGE_IN_DEVIATIONS = 6
TABLE_FROM = 2**14  # pixels; from here on it is quicker to look each 8-bit value up
FAULTY_BEYOND = 3  # ranges; a lone pixel so far outside the rest is hot or dead


class Levels(NamedTuple):
    """What to subtract from a frame, what to divide it by, and where to cut its glare off."""

    mean: float
    divisor: float
    ceiling: float = math.inf


@dataclass(frozen=True)
class Preprocessing:
    """Subtract the frame's mean, which drifts, and divide by the training set's deviation.

    Each frame's own deviation would blow up the noise of an empty sky. It is used only where `deviations` has none
    for the frame's data type, or the two cannot be in the same units.

    With `by_range`, each frame is divided by a share of its own range instead. Gain and data type then do not matter,
    and every pixel tells how it compares with the frame's brightest thing.

    With `motion`, a frame of a sequence brings its motion channels. Their differences are divided as the frame is.
    """

    deviations: dict[str, float] = field(default_factory=dict)  # by data type, commonest first
    black_hot: bool = False
    resize: int | None = None
    palette: str = "auto"
    by_range: bool = False
    motion: bool = False
    ignore: str | None = None  # an `ignoring.packed` region

    @staticmethod
    def measure(frames: Iterable[np.ndarray]) -> dict[str, float]:
        """The `deviations` of these frames."""
        found = defaultdict(list)
        for pixels in frames:
            found[pixels.dtype.name].append(subsample(pixels, LEVEL_SAMPLES).clip(*display_range(pixels)).std())
        commonest_first = sorted(found, key=lambda kind: -len(found[kind]))
        return {kind: float(np.mean(found[kind])) for kind in commonest_first}

    def levels(self, pixels: np.ndarray) -> Levels:
        """Those of this white-hot frame."""
        calm = without_glare(pixels)
        if self.by_range:
            mean = cv2.mean(calm)[0] if calm.dtype == np.uint8 else float(calm.mean(dtype=np.float64))
            divisor = range_divisor(calm).item()
        else:
            mean, own = mean_and_deviation(calm)
            divisor = deviation_divisor(np.array(own), self.deviations.get(pixels.dtype.name, 0)).item()
        return Levels(mean, divisor, math.inf if calm is pixels else float(calm.max()) + MOST_GLARE * divisor)

    def __call__(self, pixels: np.ndarray, motion: np.ndarray | None = None) -> Tensor:
        """(height, width) to (1, channels, height, width), or to the fixed size of the resize protocol."""
        return self.to_input_size(network_input(pixels, motion, self.levels(pixels))[None])

    def to_input_size(self, image: Tensor) -> Tensor:
        """Resized, under the resize protocol."""
        if self.resize is None:
            return image
        return functional.interpolate(image, (self.resize, self.resize), mode="bilinear", antialias=True)


def range_divisor(frames: Any) -> Any:
    """A share of each frame's range, without hot and dead pixels, which have no similar neighbour."""
    xp = _library(frames)
    low, high = _extreme(xp.amin, frames), _extreme(xp.amax, frames)
    if 1 not in frames.shape[-2:]:
        firm_low = _extreme(xp.amin, _over_squares(xp.maximum, frames))
        firm_high = _extreme(xp.amax, _over_squares(xp.minimum, frames))
        reach = FAULTY_BEYOND * (firm_high - firm_low)
        high = xp.where(xp.minimum(reach, high - firm_high - reach) > 0, firm_high, high)  # OpenCV 4 has no "and"
        low = xp.where(xp.minimum(reach, firm_low - low - reach) > 0, firm_low, low)
    return xp.where(high > low, (high - low) / RANGE_IN_DEVIATIONS, 1.0)


def deviation_divisor(own: Any, trained: float) -> Any:
    """The training set's deviation, or each frame's `own` where the two cannot be in the same units."""
    xp = _library(own)
    is_plausible = xp.minimum(own - trained * PLAUSIBLE_RATIO[0], trained * PLAUSIBLE_RATIO[1] - own) > 0
    return xp.where(is_plausible, trained, xp.where(own > 0, own, 1.0))


def compress(deviations: Any) -> Any:
    """Linear near 0, and logarithmic beyond KNEE."""
    return KNEE * _library(deviations).arcsinh(deviations / KNEE)


def _library(values: Any) -> Any:
    return torch if isinstance(values, Tensor) else np


def _extreme(pick: Any, frames: Any) -> Any:
    return 1.0 * pick(frames, axis=(-2, -1), keepdims=True)  # as floats, since whole numbers could overflow


def _over_squares(pick: Any, frames: Any) -> Any:
    """The minimum or maximum of each 2x2 square."""
    pairs = pick(frames[..., 1:, :], frames[..., :-1, :])
    return pick(pairs[..., 1:], pairs[..., :-1])


def normalise(pixels: np.ndarray, mean: float, divisor: float, ceiling: float = math.inf) -> Tensor:
    """A frame or a part of it as the network takes it, given the whole frame's levels."""
    if ceiling < math.inf:
        pixels = np.minimum(pixels, ceiling)
    if pixels.dtype == np.uint8 and pixels.size > TABLE_FROM:
        table = _normalised(np.arange(256, dtype=np.uint8), mean, divisor)
        return torch.from_numpy(cv2.LUT(pixels.reshape(-1, pixels.shape[-1]), table).reshape(pixels.shape))
    return torch.from_numpy(_normalised(pixels, mean, divisor))


def _normalised(pixels: np.ndarray, mean: float, divisor: float) -> np.ndarray:
    exact = pixels.astype(np.result_type(pixels.dtype, np.float32))
    exact -= mean
    exact /= divisor
    return compress(exact.astype(np.float32, copy=False))


def scale_motion(motion: Tensor, deviation: float | Tensor) -> Tensor:
    """The motion channels, (..., channels, height, width), as the network takes them."""
    changes, known = motion[..., :-1, :, :], motion[..., -1:, :, :]
    return torch.cat([(changes / deviation).clamp(-MOST_CHANGE, MOST_CHANGE), known], dim=-3)


def network_input(pixels: np.ndarray, motion: np.ndarray | None, levels: Levels) -> Tensor:
    """(..., channels, height, width): a frame or parts of it, then the motion channels if it has any."""
    image = normalise(pixels, *levels).unsqueeze(-3)
    if motion is None:
        return image
    return torch.cat([image, scale_motion(torch.from_numpy(motion), levels.divisor)], dim=-3)
