"""The stills that the starters learn from: much clutter, and targets that stand out from it only just."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from mclc.synthesis.backgrounds import background, log_uniform
from mclc.synthesis.clutter import PAINTERS
from mclc.synthesis.scenes import camera
from mclc.synthesis.targets import Sprite, target, warm_craft
from mclc.synthesis.variety import varied_target

RIVAL_DISTANCE = 20  # a target outshines the clutter of its own size this far around it
FAINTEST = 10  # grey levels


def scenery(rng: Generator, side: int, is_calm: bool) -> np.ndarray:
    """A radiance in grey levels. A calm one is an empty sky, in which the camera's artefacts are all the clutter."""
    relief = log_uniform(rng, 0.2, 5) if is_calm else log_uniform(rng, 1.5, 35)
    radiance = rng.uniform(20, 150) + relief * background(rng, side)
    for paint, share in PAINTERS.items():
        if not is_calm and rng.random() < share:
            radiance = paint(rng, radiance)
    if rng.random() < 0.6:
        radiance = ndimage.gaussian_filter(radiance, log_uniform(rng, 0.4, 2.5))
    return radiance.astype(np.float32).clip(-5, 260)


def landscape(
    rng: Generator, side: int, backdrop: np.ndarray | None = None, is_varied: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """A square 8-bit frame and the mask of its targets, of which there may be none.

    A `backdrop` is a real scene without targets, to use in place of a generated one.
    `is_varied` draws targets of more kinds, and lets them stand out even less.
    """
    is_calm = rng.random() < 0.2
    radiance = scenery(rng, side, is_calm) if backdrop is None else backdrop.astype(np.float32)
    noise = log_uniform(rng, 0.15, 5)
    mask = np.zeros((side, side), dtype=bool)
    clutter = radiance.copy()
    count = rng.choice([0, 1, 1, 2, 2, 3, 4])
    contrasts = [_add_target(rng, radiance, mask, clutter, noise, is_varied) for _ in range(count)]
    _add_specks(rng, radiance, mask, min(filter(None, contrasts), default=2 * FAINTEST))
    frame = camera(rng, radiance, noise)
    if rng.random() < (0.6 if is_calm else 0.15):
        frame = _as_video(rng, frame, mask)
    return frame, mask


def _as_video(rng: Generator, frame: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A video codec flattens quiet blocks to one grey level, and spends its bits on what stands out."""
    side = rng.choice([4, 8, 8, 16])
    count = -(-len(frame) // side)
    blocks = np.pad(frame, (0, count * side - len(frame)), "edge").reshape(count, side, count, side)
    is_quiet = blocks.std(axis=(1, 3), keepdims=True) < log_uniform(rng, 0.7, 3)
    flattened = np.where(is_quiet, np.rint(blocks.mean(axis=(1, 3), keepdims=True)), blocks)
    flattened = flattened.reshape(count * side, -1)[: len(frame), : len(frame)].astype(np.uint8)
    return np.where(mask, frame, flattened)


def _add_target(
    rng: Generator, radiance: np.ndarray, mask: np.ndarray, clutter: np.ndarray, noise: float, is_varied: bool
) -> float:
    """Paint one target in place. Returns its contrast, or 0 where the drawn place cannot show one."""
    length = log_uniform(rng, 14, 44) if rng.random() < 0.12 else log_uniform(rng, 2, 18)
    y, x = rng.integers(2, len(mask) - 2, 2)
    if mask.any() and rng.random() < 0.15:  # they often fly in formation
        y, x = np.clip(rng.choice(np.argwhere(mask)) + rng.integers(-16, 17, 2), 2, len(mask) - 3)
    place, sprite = _sprite_at(rng, y, x, length, len(mask), is_varied)
    if not sprite.mask.any() or (ndimage.binary_dilation(sprite.mask, iterations=2) & mask[place]).any():
        return 0
    margin = 1.1 + length / 30 if is_varied else 1.5 + length / 20  # what is large and faint is cloud
    least = margin * max(FAINTEST, 4 * noise, strongest_rival(clutter, y, x, length))
    headroom = 275 - clutter[place][sprite.mask].mean()
    if least > headroom:
        return 0
    contrast = log_uniform(rng, least, 1.15 * headroom)
    if rng.random() < 0.5:  # an opaque body hides what is behind it
        radiance[place] += np.minimum(sprite.glow, 1) * (radiance[place][sprite.mask].mean() - radiance[place])
    radiance[place] += contrast * sprite.glow
    mask[place] |= sprite.mask
    return contrast


def _sprite_at(
    rng: Generator, y: int, x: int, length: float, side: int, is_varied: bool
) -> tuple[tuple[slice, slice], Sprite]:
    """A target round (y, x), cut at the frame's border."""
    radius = int(length / 2) + 12
    is_craft = not is_varied and length > 14 and rng.random() < 0.5
    draw = varied_target if is_varied else warm_craft if is_craft else target
    sprite = draw(rng, 2 * radius, radius + rng.uniform(-0.5, 0.5, 2), length)
    top, left = max(y - radius, 0), max(x - radius, 0)
    bottom, right = min(y + radius, side), min(x + radius, side)
    inside = np.s_[top - y + radius : bottom - y + radius, left - x + radius : right - x + radius]
    return np.s_[top:bottom, left:right], Sprite(sprite.glow[inside], sprite.mask[inside])


def strongest_rival(clutter: np.ndarray, y: int, x: int, length: float) -> float:
    """The contrast of the brightest spot nearby that is no larger than the target."""
    reach = RIVAL_DISTANCE + int(length / 2)
    around = clutter[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach]
    size = int(length) + 4
    without_spots = np.maximum(ndimage.grey_opening(around, (1, size)), ndimage.grey_opening(around, (size, 1)))
    return float((around - without_spots).max())


def _add_specks(rng: Generator, radiance: np.ndarray, mask: np.ndarray, faintest_target: float) -> None:
    """Faulty pixels and smudges, which nobody would click."""
    if rng.random() < 0.15:
        rows, columns = rng.integers(len(mask), size=(2, rng.integers(1, 8)))
        radiance[rows, columns] += rng.normal(0, 25, len(rows))
    if rng.random() < 0.3:
        smudges = np.zeros_like(radiance)
        rows, columns = rng.integers(len(mask), size=(2, rng.integers(1, 12)))
        smudges[rows, columns] = rng.uniform(0.3, 1, len(rows))
        smudges = ndimage.gaussian_filter(smudges, log_uniform(rng, 0.7, 3))
        radiance += smudges / smudges.max() * min(0.25 * faintest_target, FAINTEST)
