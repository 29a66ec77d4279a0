"""Targets on a background, as a camera and its video chain deliver them."""

from io import BytesIO

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from mclc.synthesis.backgrounds import background, log_uniform
from mclc.synthesis.targets import target
from mclc.synthesis.variety import varied_target

SPRITE_SIDE = 24


def camera(rng: Generator, radiance: np.ndarray, noise: float) -> np.ndarray:
    """Add sensor noise, stripes, sharpening and compression, and give 8 bits."""
    grain = ndimage.gaussian_filter(rng.standard_normal(radiance.shape, dtype=np.float32), rng.uniform(0, 0.9))
    image = radiance + noise * grain / grain.std()
    if rng.random() < 0.15:
        image += rng.normal(0, noise, radiance.shape[1])
    if rng.random() < 0.3:
        image += log_uniform(rng, 0.2, 2.5) * (image - ndimage.gaussian_filter(image, rng.uniform(1, 3)))
    frame = np.clip(np.rint(image), 0, 255).astype(np.uint8)
    if rng.random() < 0.3:
        Image.fromarray(frame).save(compressed := BytesIO(), "JPEG", quality=int(rng.integers(45, 95)))
        frame = np.asarray(Image.open(compressed))
    return frame


def close_up(rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """A square with one target in the middle, and that target's mask. Neighbours are left unmasked."""
    middle = np.full(2, side // 2)
    large = rng.random() < 0.08
    length = log_uniform(rng, 18, 0.75 * side) if large else _small_length(rng)
    glow, mask = varied_target(rng, side, middle + rng.uniform(-0.5, 0.5, 2), length)
    for _ in range(rng.choice([0, 0, 0, 1, 1, 3])):
        offset = rng.normal(size=2)
        offset *= min(length / 2 + rng.uniform(4, 20), side / 2 - 2) / np.linalg.norm(offset)
        neighbour = varied_target(rng, side, middle + offset, log_uniform(rng, 2, 14))
        if not (ndimage.binary_dilation(neighbour.mask, iterations=2) & mask).any():
            glow = glow + rng.uniform(0.2, 1.3) * neighbour.glow
    contrast = log_uniform(rng, 20, 220)
    clutter = background(rng, side) * min(contrast * log_uniform(rng, 0.02, 0.3 if large else 1.0), 70)
    if rng.random() < 0.4:  # a far background is softer than the target
        clutter = ndimage.gaussian_filter(clutter, rng.uniform(0.5, 1.5))
    if rng.random() < 0.5:  # an opaque body hides what is behind it
        clutter += np.minimum(glow, 1) * (clutter[mask].mean() - clutter)
    level = rng.uniform(10, max(280 - contrast, 40)) - clutter[mask].mean()
    frame = camera(rng, level + clutter + contrast * glow, contrast * log_uniform(rng, 0.004, 0.1))
    return (255 - frame if rng.random() < 0.03 else frame), mask


def _small_length(rng: Generator) -> float:
    """Mostly tiny, with extra weight on the sizes at which a shape begins to show."""
    return log_uniform(rng, 2, 22) if rng.random() < 0.75 else rng.uniform(9, 20)


def scene(rng: Generator, height: int, width: int, targets: int) -> tuple[np.ndarray, np.ndarray]:
    """A cluttered frame with clearly visible targets, and their mask."""
    radiance = rng.uniform(50, 110) + rng.uniform(4, 16) * background(rng, max(height, width))[:height, :width]
    mask = np.zeros((height, width), dtype=bool)
    rows, columns = height // SPRITE_SIDE, width // SPRITE_SIDE
    for cell in rng.choice(rows * columns, targets, replace=False):  # a cell each, so that targets stay apart
        top, left = cell // columns * SPRITE_SIDE, cell % columns * SPRITE_SIDE
        place = np.s_[top : top + SPRITE_SIDE, left : left + SPRITE_SIDE]
        sprite = target(rng, SPRITE_SIDE, SPRITE_SIDE / 2 + rng.uniform(-3, 3, 2), log_uniform(rng, 2.5, 9))
        radiance[place] += rng.uniform(60, 130) * sprite.glow
        mask[place] |= sprite.mask
    return camera(rng, radiance, rng.uniform(1, 3)), mask
