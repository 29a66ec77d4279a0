"""Masks as boolean arrays, and writing pictures."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image

from mclc.errors import DataWarning, require
from mclc.io.atomic import atomic_write
from mclc.io.decode import decode

_ASPECT_TOLERANCE = 0.01


def read_mask(path: Path, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """With `shape`, a mask of another size but the same proportions is resized to it."""
    mask = _foreground(decode(path))
    if shape is None or mask.shape == shape:
        return mask
    sizes = f"{path}: the mask is {mask.shape[1]}x{mask.shape[0]} and its frame {shape[1]}x{shape[0]}"
    distortion = mask.shape[0] * shape[1] / (mask.shape[1] * shape[0])
    require(abs(distortion - 1) <= _ASPECT_TOLERANCE, f"{sizes}; their proportions differ, so it cannot be resized")
    warnings.warn(f"{sizes}; resized the mask", DataWarning, stacklevel=1)
    return resize_mask(mask, shape)


def resize_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(Image.fromarray(mask).resize((shape[1], shape[0]), Image.Resampling.NEAREST))


def _foreground(pixels: np.ndarray) -> np.ndarray:
    if pixels.ndim == 3:
        alpha = pixels[..., -1] if pixels.shape[2] in (2, 4) else None
        colour = pixels if alpha is None else pixels[..., :-1]
        if alpha is not None and alpha.min() != alpha.max():  # painted on a transparent layer
            return alpha > alpha.max() / 2
        pixels = colour.max(axis=2)
        if (colour != pixels[..., None]).any():
            return _painted(colour)
    top = pixels.max()
    if pixels.dtype.kind == "f" and top <= 1:
        return pixels > 0.5
    half_scale = 2**15 if top >= 2**15 else 2**7 if 2**7 <= top < 2**8 else 1  # else 0/1 or instance numbers
    return pixels >= half_scale


def _painted(colour: np.ndarray) -> np.ndarray:
    """A palette or colour mask: small targets leave the background as the commonest colour."""
    background = np.median(colour.reshape(-1, colour.shape[2]), axis=0)
    difference = np.abs(colour - background.astype(np.float32)).max(axis=2)
    return difference > difference.max() / 4


def write_mask(path: Path, mask: np.ndarray) -> None:
    write_png(path, mask * np.uint8(255))


def write_png(path: Path, pixels: np.ndarray) -> None:
    with atomic_write(path, durable=False) as file:
        Image.fromarray(pixels).save(file, "PNG", compress_level=3)
