"""Frames as 2-D arrays at their own bit depth."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import require, warn
from mclc.frames import faults, palettes, stacked
from mclc.frames.decode import ONE_BAND
from mclc.frames.ignoring import region_in
from mclc.frames.sources import StoredFrame, open_source

LEVEL_SAMPLES = 2**22
TO_DEVIATION = 1.25  # from a normal's mean absolute deviation
_LUMA = np.array([0.299, 0.587, 0.114], dtype=np.float32)
_OUTLIER_SPREADS = 4
_MOST_SAMPLES = 2**20


class Picture(NamedTuple):
    """A grey, white-hot frame. `blind` marks the pixels that are no measurement, if any are; those are filled in."""

    pixels: np.ndarray
    blind: np.ndarray | None = None


def read_frame(
    path: str | Path, black_hot: bool = False, *, index: int | None = None, palette: str = "auto"
) -> np.ndarray:
    """Read a frame as a 2-D array at its own bit depth.

    Args:
        path: A picture, a TIFF stack, a .npy file or a video.
        black_hot: The frame shows warm things dark. The result is white-hot either way.
        index: Which frame of a clip, from 0.
        palette: A false-colour palette to undo, "auto" to recognise it, or "none" to take the brightness.

    Raises:
        UserError: The file is unreadable, or `index` is missing or out of range.
    """
    source = open_source(Path(path))
    length = source.clip_length or 1
    require(index is not None or length == 1, f"{path}: a stack of {length} frames; say which with index=")
    require(0 <= (index or 0) < length, f"{path}: has no frame {index}; its last is {length - 1}")
    return as_frame(StoredFrame(source, index).read(), black_hot, str(path), palette)


def as_frame(array: np.ndarray, black_hot: bool = False, name: str = "the frame", palette: str = "auto") -> np.ndarray:
    """The pixels of `as_picture`."""
    return as_picture(array, black_hot, name, palette).pixels


def as_picture(
    array: np.ndarray,
    black_hot: bool = False,
    name: str = "the frame",
    palette: str = "auto",
    ignore: str | None = None,
) -> Picture:
    """Blind is what is masked, transparent, no number, faulty, or in the `ignoring.packed` region."""
    pixels = np.asarray(array)
    is_image = pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] <= 4)
    require(
        is_image and pixels.size and pixels.dtype.kind in "buif",
        f"{name} must hold numbers in the shape (height, width) or (height, width, channels), not {pixels.shape}",
    )
    blind = [region_in(pixels.shape[:2], ignore, name)] if ignore else []
    if np.ma.is_masked(array):
        blind.append(np.atleast_3d(np.ma.getmaskarray(array)).min(axis=2))
    if stacked.looks_stacked(pixels):
        pixels, lower_half = _unstacked(pixels, name)
        blind.append(lower_half)
    if pixels.dtype == bool:
        pixels = pixels * np.uint8(255)
    if pixels.ndim == 3:
        blind += _transparent(pixels, name)
        pixels = _grey(pixels, name, palette)
    if pixels.dtype.kind == "f" and not (known := np.abs(pixels) < np.float32(1e30)).all():  # GIS no-data is -3.4e38
        require(known.any(), f"{name} holds no finite value")
        blind.append(~known)
    pixels, unmeasured = _mended(np.ascontiguousarray(pixels, dtype=pixels.dtype.newbyteorder("=")), blind, black_hot)
    if black_hot:
        pixels = -pixels if pixels.dtype.kind == "f" else ~pixels
    return Picture(pixels, unmeasured)


def _unstacked(pixels: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The frame keeps its size, so that labels and results fit what any other program shows."""
    scene, where = stacked.scene_of(pixels), name.partition("#")[0] if "#" in name else os.path.dirname(name) or name
    outcome = (
        "are searched in place of the picture" if scene.itemsize == 2 else "are damaged, so the picture is searched"
    )
    warn(f"{where}: the lower half holds the 16-bit counts of the upper half. They {outcome}")
    lower_half = np.zeros(pixels.shape[:2], bool)
    lower_half[len(scene) :] = True
    return np.vstack([scene, scene]), lower_half


def _transparent(pixels: np.ndarray, name: str) -> list[np.ndarray]:
    last = pixels[..., -1]
    if pixels.shape[2] not in (2, 4) or last.min() == last.max():
        return []
    if np.count_nonzero(last == last.max()) > np.count_nonzero(last) / 2:
        return [last == 0]
    folder, bands = Path(name).absolute().parent.name, pixels.shape[2]
    warn(f"the frames in {folder} have {bands} bands, and the last is not searched. {ONE_BAND}")
    return []


def _mended(pixels: np.ndarray, blind: list[np.ndarray], black_hot: bool) -> Picture:
    if not (blind or faults.may_be_faulty(pixels)):
        return Picture(pixels)
    exact = pixels.astype(np.result_type(pixels.dtype, np.float32))
    valid = ~np.logical_or.reduce(blind) if blind else np.ones(pixels.shape, bool)
    with np.errstate(invalid="ignore", over="ignore"):
        if faults.sampled(valid).any():
            valid = faults.sound_pixels(exact, valid, black_hot)
        if valid.all():
            return Picture(pixels)
        exact = faults.filled(exact, valid)
    return Picture((exact if pixels.dtype.kind == "f" else np.rint(exact)).astype(pixels.dtype), ~valid)


def _grey(pixels: np.ndarray, name: str, palette: str) -> np.ndarray:
    first = pixels[..., 0]
    if pixels.shape[2] < 3 or (np.array_equal(first, pixels[..., 1]) and np.array_equal(first, pixels[..., 2])):
        return first
    if (undone := palettes.undo(pixels[..., :3], palette, name)) is not None:
        return undone
    luma = pixels[..., 0] * _LUMA[0]
    for channel in (1, 2):  # a channel at a time, because a satellite scene in floats is large
        luma += pixels[..., channel] * _LUMA[channel]
    return luma if pixels.dtype.kind == "f" else np.rint(luma, out=luma).astype(pixels.dtype)


def resize_values(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Bilinear, in float32."""
    if values.shape == shape:
        return values
    from scipy import ndimage

    factors = np.divide(shape, values.shape)
    return ndimage.zoom(values.astype(np.float32), factors, order=1, mode="nearest", grid_mode=True)


def subsample(pixels: np.ndarray, most: int) -> np.ndarray:
    """An even grid of up to about `most` pixels in float64, for statistics of a frame of any size."""
    stride = int(np.ceil(np.sqrt(pixels.size / most)))
    return pixels[::stride, ::stride].astype(np.float64)


def mean_and_deviation(pixels: np.ndarray) -> tuple[float, float]:
    """The deviation is taken from the mean absolute one, which a hot pixel hardly moves."""
    sample = subsample(pixels, LEVEL_SAMPLES)
    mean = float(sample.mean())
    sample -= mean
    return mean, deviation_of(sample).item()


def deviation_of(centred: Any) -> Any:
    """The deviation of each zero-mean frame of an array or a tensor."""
    return TO_DEVIATION * abs(centred).mean(axis=(-2, -1), keepdims=True)


def display_range(pixels: np.ndarray) -> tuple[float, float]:
    """The frame's extremes, without values so far out that they must be hot or dead pixels."""
    sample = subsample(pixels, _MOST_SAMPLES)
    low, high = np.percentile(sample, [0.5, 99.5])
    reach = _OUTLIER_SPREADS * (high - low) or np.inf
    plausible = sample[(sample >= low - reach) & (sample <= high + reach)]
    return float(plausible.min()), float(plausible.max())


def to_8bit(pixels: np.ndarray, low: float, high: float) -> np.ndarray:
    """A linear stretch for showing to people."""
    scaled = pixels.astype(np.result_type(pixels.dtype, np.float32))
    scaled -= low
    scaled *= 255 / (high - low or 1)
    return np.rint(scaled.clip(0, 255, out=scaled), out=scaled).astype(np.uint8)
