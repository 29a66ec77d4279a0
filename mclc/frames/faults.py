"""Pixels that are no measurement: dead ones, a camera's telemetry, a border without data.

The rules take arrays and tensors alike, so that an exported graph applies them too. Frames are (..., height, width).
They spare what is warm, since that may be a target: glare is only dimmed, and left out of a frame's scale.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

TAIL = 0.02  # the share of the pixels at each end that may be faulty without hiding that
EDGE_ROWS, TELEMETRY_SHARE = 4, 0.25  # at the top and the bottom; and of a row, far outside the scene's values
LARGEST_BORDER = 0.85  # of the frame; more of one value is a flat sky
FAR, DEEP = 255, 1000  # counts, so that the rules which need them never touch an 8-bit frame
FILL_SIDES = (5, 17)


class Library(NamedTuple):
    """NumPy or PyTorch, with the two operations that they spell differently."""

    xp: Any
    quantiles: Callable[[Any, Any, Sequence[float]], list[Any]]  # of the valid values, each (..., 1, 1)
    box_mean: Callable[[Any, int], Any]  # with zeros outside


def _quantiles(values: np.ndarray, valid: np.ndarray, shares: Sequence[float]) -> list[Any]:
    in_order = np.sort(values[valid]) if valid.any() else np.zeros(1, values.dtype)
    return [in_order[int(share * len(in_order))] for share in shares]


def _box_mean(values: np.ndarray, side: int) -> np.ndarray:
    import cv2

    return cv2.blur(values, (side, side), borderType=cv2.BORDER_CONSTANT)


NUMPY = Library(np, _quantiles, _box_mean)


def sampled(frames: Any) -> Any:
    """An even grid, clear of the rows that may hold telemetry."""
    return frames[..., EDGE_ROWS:-EDGE_ROWS:4, ::4]


def may_be_faulty(pixels: np.ndarray) -> bool:
    """A quick look, which spares nearly all frames the full rules."""
    sample = np.sort(sampled(pixels), axis=None, kind="stable" if pixels.itemsize == 1 else None)  # that counts bytes
    if not sample.size:
        return False
    low, high = (float(sample[int(share * sample.size)]) for share in (TAIL, 1 - TAIL))
    lowest = pixels.min()
    least, most, above_least = float(lowest), float(pixels.max()), sample[sample.searchsorted(lowest, "right") :]
    has_gap = bool(above_least.size) and float(above_least[0]) > (least + high) / 2
    return has_gap or max(low - least, most - high) > max(high - low, FAR)


def sound_pixels(frames: Any, valid: Any, black_hot: bool, library: Library = NUMPY) -> Any:
    """Those of the `valid` pixels of float frames that are neither telemetry, nor dead, nor a border."""
    xp = library.xp
    low, high = library.quantiles(sampled(frames), sampled(valid), (TAIL, 1 - TAIL))
    reach = (high - low).clip(min=FAR)
    is_far = valid & ((frames < low - reach) | (frames > high + reach))
    rows = xp.cumsum(xp.ones_like(frames[..., :1]), -2)
    is_at_edge = (rows <= EDGE_ROWS) | (rows > rows[..., -1:, :] - EDGE_ROWS)
    valid = valid & ~(is_at_edge & ((1.0 * is_far).mean(axis=-1, keepdims=True) >= TELEMETRY_SHARE))

    least = _least(frames, valid, xp)
    others = valid & (frames > least)
    second, top = _least(frames, others, xp), scene_top(frames, others, library)
    share = (1.0 * (frames == least)).mean(axis=(-2, -1), keepdims=True)
    is_apart = (second - least > top - second) & (top > second)  # optics would leave values between
    is_least_faulty = is_apart & (share > TAIL) & (share < LARGEST_BORDER)
    if not black_hot:  # there, a few dark pixels are a target
        is_least_faulty = is_least_faulty | (is_apart & (share <= TAIL) & (least == 0))
        valid = valid & (frames >= -scene_top(-frames, valid, library, DEEP))
    return valid & ~(is_least_faulty & (frames == least))


def scene_top(frames: Any, valid: Any, library: Library = NUMPY, least_gap: int = FAR) -> Any:
    """The highest value, but for a few pixels far above all others, with no blur that leads up to them."""
    xp = library.xp
    low, high = library.quantiles(sampled(frames), sampled(valid), (TAIL, 1 - TAIL))
    most = -_least(-frames, valid, xp)
    is_above = frames > high + (most - high) / 4
    top = -_least(-frames, valid & ~is_above, xp)
    gap = _least(frames, valid & is_above, xp) - top
    return xp.where((top > low) & (gap > (3 * (top - low)).clip(min=least_gap)), top, most)


def without_glare(pixels: np.ndarray) -> np.ndarray:
    """The frame as its scale should be taken from."""
    if pixels.itemsize == 1 or not may_be_faulty(pixels):
        return pixels
    top = scene_top(pixels.astype(np.result_type(pixels.dtype, np.float32)), np.ones(pixels.shape, bool))
    return np.minimum(pixels, top.astype(pixels.dtype)) if top < pixels.max() else pixels


def filled(frames: Any, valid: Any, library: Library = NUMPY) -> Any:
    """The other pixels take the mean of the valid ones near them, so that no edge is left that looks like a target."""
    xp = library.xp
    (level,) = library.quantiles(frames, valid, (0.5,))
    known, values = xp.where(valid, xp.ones_like(frames), 0.0), xp.where(valid, frames - level, 0.0)
    return xp.where(valid, frames, level + mean_nearby(values, known, library))


def mean_nearby(values: Any, known: Any, library: Library) -> Any:
    """Of the values where `known` is 1; the others must be 0. The nearest count most. Far from all, it is 0."""
    sums, weights = 0.0, 1e-4
    for side, weight in zip(FILL_SIDES, (1, 0.01), strict=True):
        sums = sums + weight * library.box_mean(values, side)
        weights = weights + weight * library.box_mean(known, side)
    return sums / weights


def _least(frames: Any, valid: Any, xp: Any) -> Any:
    return xp.amin(xp.where(valid, frames, xp.inf), axis=(-2, -1), keepdims=True)
