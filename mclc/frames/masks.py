"""Masks as boolean arrays, and writing pictures."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from mclc.core.components import Components, label
from mclc.errors import require, warn
from mclc.files.atomic import atomic_write
from mclc.frames.sources import StoredFrame, open_source

_ASPECT_TOLERANCE = 0.01
_VOID_COLOUR, _VOID = (224, 224, 192), 255  # Pascal VOC's marks for "ignore", in its palette and as a number
_MOST_CLASSES = 31
_SHADES = 5  # in one blob, make it a soft map


class Mask(NamedTuple):
    """What a mask file says."""

    targets: np.ndarray
    ignored: np.ndarray | None = None

    def ignored_apart_from_targets(self) -> np.ndarray | None:
        """Without the parts that touch a target."""
        if self.ignored is None:
            return None
        parts, _ = label(self.targets | self.ignored)
        return self.ignored & ~np.isin(parts, parts[self.targets])


def pack(mask: np.ndarray) -> bytes:
    """A mask in little memory."""
    return zlib.compress(np.packbits(mask).tobytes(), 1)


def unpack(packed: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """The reverse of `pack`."""
    bits = np.frombuffer(zlib.decompress(packed), np.uint8)
    return np.unpackbits(bits, count=shape[0] * shape[1]).view(bool).reshape(shape)


def read_mask(path: Path, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """The targets of a mask file. See `load_mask`."""
    return load_mask(StoredFrame(open_source(path)), shape).targets


def load_mask(stored: StoredFrame, shape: tuple[int, ...] | None = None, cut: float | None = None) -> Mask:
    """Read a mask.

    Args:
        stored: Where it is.
        shape: Its frame's. A mask of another size but the same proportions is resized to it.
        cut: What `common_cut` gave for its folder. By default the file alone decides.

    Raises:
        UserError: It is unreadable, or its proportions are not the frame's.
    """
    mask = _interpret(stored.decode(), cut)
    own = mask.targets.shape
    if shape is None or own == shape:
        return mask
    sizes = f"{stored}: the mask is {own[1]}x{own[0]} and its frame {shape[1]}x{shape[0]}"
    require(same_proportions(own, shape), f"{sizes}; their proportions differ, so it cannot be resized")
    warn(f"{sizes}; resized the mask")
    return Mask(resize_mask(mask.targets, shape), None if mask.ignored is None else resize_mask(mask.ignored, shape))


def same_proportions(shape: tuple[int, ...], other: tuple[int, ...]) -> bool:
    """Whether one could be the other, resized."""
    return abs(shape[0] * other[1] / (shape[1] * other[0]) - 1) <= _ASPECT_TOLERANCE


def resize_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """By nearest neighbour."""
    if mask.shape == shape:
        return mask
    return np.asarray(Image.fromarray(mask).resize((shape[1], shape[0]), Image.Resampling.NEAREST))


def common_cut(files: Iterable[np.ndarray]) -> float | None:
    """The one value from which a pixel is target, if these are probability maps. None if they are plain masks.

    File by file, a faint map could not be told from a mask that numbers its targets.
    """
    tops, half_scale, has_maps = set(), 0.0, False
    for pixels in files:
        grey = _as_grey(pixels)
        if grey is None or grey.dtype == bool or not grey.any() or _has_void(grey) or _numbers_its_targets(grey):
            continue
        tops.add(float(grey.max()))
        half_scale = max(half_scale, _half_scale(grey))
        has_maps = has_maps or _is_graded(grey)
    faint = {top for top in tops if top < half_scale and top != 1}
    is_uneven = faint and len(tops - {1}) > 1 and max(tops) > _MOST_CLASSES
    return half_scale if has_maps or is_uneven else None


def looks_like_mask(pixels: np.ndarray) -> bool:
    """Whether nearly all of a picture is its darkest value, and nearly all the rest its brightest."""
    grey = pixels if pixels.ndim == 2 else pixels[..., :3].max(axis=2)
    marked = grey[grey > 0]
    return marked.size < grey.size / 4 and (not marked.size or (marked == marked.max()).mean() > 0.3)


def _interpret(pixels: np.ndarray, cut: float | None) -> Mask:
    grey = _as_grey(pixels)
    if grey is None:
        return _painted(pixels)
    if grey.dtype == bool:
        return Mask(grey)
    if _has_void(grey):
        return Mask((grey > 0) & (grey != _VOID), grey == _VOID)
    half_scale = _half_scale(grey)
    if half_scale < 1:
        return Mask(grey > half_scale)
    if cut:
        return Mask(grey >= max(cut, half_scale))
    is_numbered = _numbers_its_targets(grey) or (grey.max() < half_scale and not _is_graded(grey))
    return Mask(grey > 0 if is_numbered else grey >= half_scale)


def _as_grey(pixels: np.ndarray) -> np.ndarray | None:
    """None for a mask that is painted in colour or on a transparent layer."""
    if pixels.ndim == 2:
        return pixels
    colour, alpha = _split_alpha(pixels)
    return colour[..., 0] if alpha is None and (colour == colour[..., :1]).all() else None


def _split_alpha(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    if pixels.shape[2] not in (2, 4):
        return pixels, None
    alpha = pixels[..., -1]
    return pixels[..., :-1], alpha if alpha.min() != alpha.max() else None


def _painted(pixels: np.ndarray) -> Mask:
    """Small targets leave the background as the commonest colour."""
    colour, alpha = _split_alpha(pixels)
    if alpha is not None:
        return Mask(alpha > alpha.max() / 2)
    void = (colour == _VOID_COLOUR).all(axis=2)
    background = np.median(colour[~void], axis=0) if not void.all() else 0
    difference = np.abs(colour - np.float32(background)).max(axis=2) * ~void
    return Mask(difference > difference.max() / 4, void if void.any() else None)


def _half_scale(grey: np.ndarray) -> float:
    top = grey.max()
    if grey.dtype.kind == "f" and top <= 1:
        return 0.5
    return 2**15 if top >= 2**8 else 2**7


def _has_void(grey: np.ndarray) -> bool:
    """A few class numbers, from 1 up or within a ring, then nothing until 255."""
    if grey.max() != _VOID:
        return False
    classed = (grey > 0) & (grey != _VOID)
    numbers = np.unique(grey[classed])
    if not (0 < len(numbers) < _SHADES and numbers[-1] <= _MOST_CLASSES):
        return False
    from scipy import ndimage

    return bool(numbers[0] == 1 or ndimage.binary_erosion(grey > 0)[classed].mean() > 0.5)


def _numbers_its_targets(grey: np.ndarray) -> bool:
    """Whether the values run from 1 without a gap, each in about one piece."""
    numbers = np.unique(grey[grey > 0])
    if not 1 < len(numbers) == grey.max():
        return False
    from skimage import measure

    return measure.label(grey.astype(np.int64)).max() <= 2 * len(numbers)


def _is_graded(grey: np.ndarray) -> bool:
    """Whether the values are degrees of belief: some blob has many shades, or faint specks lie round a brighter one."""
    parts = Components.of(grey > 0)
    values, blobs = parts.pick(grey), parts.numbers
    if not len(values) or values.min() == values.max():
        return False
    blob_of_each_shade = np.unique(np.stack([blobs, values]), axis=1)[0].astype(int)
    specks = np.count_nonzero(np.bincount(blobs) <= 2)
    return bool(np.bincount(blob_of_each_shade).max() >= _SHADES or specks > _MOST_CLASSES)


def write_mask(path: Path, mask: np.ndarray) -> None:
    """As a PNG of 0 and 255."""
    write_png(path, mask * np.uint8(255))


def write_probability(path: Path, probability: np.ndarray) -> None:
    """As a PNG of 0 to 255, in which 128 and more is above one half."""
    write_png(path, np.ceil(probability * 255.0 - 0.5).astype(np.uint8))


def write_png(path: Path, pixels: np.ndarray) -> None:
    """Whole or not at all."""
    import cv2

    if pixels.ndim == 3:
        pixels = pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]  # OpenCV's order is blue, green, red
    # By default it looks for runs alone. That is several times quicker, and about as good on frames and masks.
    encoded = cv2.imencode(".png", pixels)[1].tobytes()
    with atomic_write(path, durable=False, or_beside=True) as file:
        file.write(encoded)
