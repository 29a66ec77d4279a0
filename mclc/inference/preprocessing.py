"""From a frame's own units to the network's input. Training, testing, `predict` and ONNX all use this."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mclc.io.frames import LEVEL_SAMPLES, TO_DEVIATION, display_range, mean_and_deviation, subsample

PLAUSIBLE_RATIO = (1 / 64, 8)  # of a frame's deviation to the training set's; beyond it, the units must differ
KNEE = 8  # deviations; brighter values are compressed, so that a hot pixel cannot swamp batch normalisation
MOST_CHANGE = 64  # deviations, in a difference
RANGE_IN_DEVIATIONS = 6
FAULTY_BEYOND = 3  # ranges; a lone pixel so far outside the rest is hot or dead

Place = tuple[slice, slice]
WHOLE: Place = np.s_[:, :]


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

    @staticmethod
    def measure(frames: Iterable[np.ndarray]) -> dict[str, float]:
        """The `deviations` of these frames."""
        found = defaultdict(list)
        for pixels in frames:
            found[pixels.dtype.name].append(subsample(pixels, LEVEL_SAMPLES).clip(*display_range(pixels)).std())
        commonest_first = sorted(found, key=lambda kind: -len(found[kind]))
        return {kind: float(np.mean(found[kind])) for kind in commonest_first}

    def levels(self, pixels: np.ndarray) -> tuple[float, float]:
        """What to subtract from this white-hot frame, and what to divide it by."""
        if self.by_range:
            return float(pixels.mean(dtype=np.float64)), _sound_range(pixels) / RANGE_IN_DEVIATIONS or 1.0
        mean, own = mean_and_deviation(pixels)
        trained = self.deviations.get(pixels.dtype.name, 0)
        is_plausible = trained * PLAUSIBLE_RATIO[0] < own < trained * PLAUSIBLE_RATIO[1]
        return mean, trained if is_plausible else own or 1.0

    def __call__(self, pixels: np.ndarray, motion: np.ndarray | None = None) -> Tensor:
        """(height, width) to (1, channels, height, width), or to the fixed size of the resize protocol."""
        return self.to_input_size(network_input(pixels, motion, self.levels(pixels))[None])

    def to_input_size(self, image: Tensor) -> Tensor:
        """Resized, under the resize protocol."""
        if self.resize is None:
            return image
        return functional.interpolate(image, (self.resize, self.resize), mode="bilinear", antialias=True)


def own_deviation(pixels: np.ndarray) -> float:
    """The deviation of a normal with the frame's mean absolute deviation, which a hot pixel hardly moves."""
    return mean_and_deviation(pixels)[1]


def _sound_range(pixels: np.ndarray) -> float:
    """The frame's range without hot and dead pixels, which are told by having no like neighbours."""
    low, high = float(pixels.min()), float(pixels.max())
    if min(pixels.shape) < 2:
        return high - low
    firm_low, firm_high = float(_over_squares(np.maximum, pixels).min()), float(_over_squares(np.minimum, pixels).max())
    reach = FAULTY_BEYOND * (firm_high - firm_low)
    if reach <= 0:
        return high - low
    return (high if high <= firm_high + reach else firm_high) - (low if low >= firm_low - reach else firm_low)


def _over_squares(pick: np.ufunc, pixels: np.ndarray) -> np.ndarray:
    """The minimum or maximum of each 2x2 square."""
    pairs = pick(pixels[1:], pixels[:-1])
    return pick(pairs[:, 1:], pairs[:, :-1])


def range_divisor(centred: Tensor) -> Tensor:
    """The second of `Preprocessing.levels` with `by_range`, spelled out for ONNX."""
    low, high = centred.amin((2, 3), keepdim=True), centred.amax((2, 3), keepdim=True)
    firm_low = functional.max_pool2d(centred, 2, 1).amin((2, 3), keepdim=True)
    firm_high = -functional.max_pool2d(-centred, 2, 1).amin((2, 3), keepdim=True)
    reach = FAULTY_BEYOND * (firm_high - firm_low)
    high = torch.where((reach > 0) & (high > firm_high + reach), firm_high, high)
    low = torch.where((reach > 0) & (low < firm_low - reach), firm_low, low)
    return torch.where(high > low, (high - low) / RANGE_IN_DEVIATIONS, torch.ones_like(high))


def divisor(centred: Tensor, trained: float) -> Tensor:
    """The second of `Preprocessing.levels`, spelled out for ONNX."""
    own = TO_DEVIATION * centred.abs().mean((2, 3), keepdim=True)
    plausible = (own > trained * PLAUSIBLE_RATIO[0]) & (own < trained * PLAUSIBLE_RATIO[1])
    return torch.where(plausible, torch.full_like(own, trained), torch.where(own > 0, own, torch.ones_like(own)))


def compress(deviations: Tensor) -> Tensor:
    """KNEE * asinh(x / KNEE), spelled out for ONNX."""
    size = deviations.abs() / KNEE
    return deviations.sign() * KNEE * (size + (size * size + 1).sqrt()).log()


def normalise(pixels: np.ndarray, mean: float, deviation: float) -> Tensor:
    """A frame or a part of it as the network takes it, given the whole frame's levels."""
    exact = pixels.astype(np.result_type(pixels.dtype, np.float32))
    exact -= mean
    exact /= deviation * KNEE
    return torch.from_numpy(KNEE * np.arcsinh(exact.astype(np.float32, copy=False)))


def scale_motion(motion: Tensor, deviation: float | Tensor) -> Tensor:
    """The motion channels, (..., channels, height, width), as the network takes them."""
    changes, known = motion[..., :-1, :, :], motion[..., -1:, :, :]
    return torch.cat([(changes / deviation).clamp(-MOST_CHANGE, MOST_CHANGE), known], dim=-3)


def network_input(
    pixels: np.ndarray, motion: np.ndarray | None, levels: tuple[float, float], place: Place = WHOLE
) -> Tensor:
    """(channels, height, width): a part of a frame, then its motion channels if it has any."""
    image = normalise(pixels[place], *levels)[None]
    if motion is None:
        return image
    return torch.cat([image, scale_motion(torch.from_numpy(motion[:, *place]), levels[1])])
