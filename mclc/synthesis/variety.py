"""A wider range of targets, for the networks that must outline whatever a user's camera shows.

How far an outline reaches into the glow depends on the optics, so each kind of optics has a rule of its own.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from mclc.synthesis import shapes
from mclc.synthesis.backgrounds import log_uniform, texture
from mclc.synthesis.targets import Sprite, draw_body, to_peak, warm_craft

CRAFT = (*shapes.CRAFT, shapes.limbs, shapes.limbs)
HULLS = (shapes.aircraft, shapes.airliner, shapes.airliner, shapes.ship)
SLABS = (shapes.block, shapes.block, shapes.ellipse)


def varied_target(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """A target about `length` pixels long, at `centre` of a square of this side."""
    if length > 14 and rng.random() < 0.24:
        return warm_craft(rng, side, centre, length)
    sharp_share, plateau_share = (0.34 if length > 8 else 0.06), (0.35 if length > 3 else 0)
    kind = rng.random() if length < 26 else 1
    draw = _sharp if kind < sharp_share else _plateau if kind < sharp_share + plateau_share else _soft
    return draw(rng, side, centre, length)


def _sharp(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """Optics finer than the pixels. A pixel belongs to the target if that covers a third of it."""
    body = to_peak(draw_body(rng, CRAFT if length > 7 and rng.random() < 0.85 else shapes.BLOBS, length, centre, side))
    if rng.random() < 0.6:
        body = to_peak(_resampled(rng, body > rng.uniform(0.25, 0.6), 0.5))
    else:
        body = to_peak(ndimage.gaussian_filter(body, rng.uniform(0, 0.5)))
    return Sprite(to_peak(body * _heat(rng, side, 0.25)), body > rng.uniform(0.25, 0.4))


def _plateau(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """An evenly warm body behind slight blur. It is outlined half way up its flank."""
    body = to_peak(draw_body(rng, HULLS if length > 9 else SLABS, length, centre, side))
    mask = body >= rng.uniform(0.3, 0.6)
    glow = _resampled(rng, mask * _heat(rng, side, 0.2), rng.uniform(0, 0.5))
    return Sprite(to_peak(ndimage.gaussian_filter(glow, rng.uniform(0.55, 1.1))), mask)


def _soft(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """Blurred, and at times saturated. The broader its top, the higher up its flank it is outlined."""
    body = draw_body(rng, CRAFT if length > 6 and rng.random() < 0.35 else shapes.BLOBS, length, centre, side)
    heat = np.exp(rng.uniform(0, 0.5) * texture(rng, side, rng.uniform(1.2, 2.5)))
    blur = log_uniform(rng, 0.4, 1.3 + length / 16)
    glow = to_peak(ndimage.gaussian_filter(body * heat, blur * rng.uniform(0.85, 1.15, 2)))
    even = to_peak(ndimage.gaussian_filter(body, blur))
    if rng.random() < 0.2:
        overload = rng.uniform(1, 1.8)
        glow, even = np.minimum(glow * overload, 1), np.minimum(even * overload, 1)
    breadth = ndimage.uniform_filter(glow, 5).max()
    mask = (glow + even) / 2 > (0.19 + 0.14 * breadth) * rng.uniform(0.8, 1.1)
    if rng.random() < 0.4:  # a halo is scattered light, not target
        glow = to_peak(glow + rng.uniform(0, 0.3) * to_peak(ndimage.gaussian_filter(glow, rng.uniform(2, 5))))
    return Sprite(glow, mask)


def _heat(rng: Generator, side: int, most_unevenness: float) -> np.ndarray:
    return np.exp(rng.uniform(0, most_unevenness) * texture(rng, side, rng.uniform(0.5, 2)))


def _resampled(rng: Generator, values: np.ndarray, most_pixels: float) -> np.ndarray:
    """Moved by a part of a pixel, as when a frame is resized or stabilised."""
    return ndimage.shift(values.astype(np.float32), rng.uniform(-most_pixels, most_pixels, 2), order=1)
