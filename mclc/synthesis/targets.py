"""One target as the optics show it, with the outline a person would draw round it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from mclc.synthesis import shapes
from mclc.synthesis.backgrounds import log_uniform, texture


class Sprite(NamedTuple):
    """A target without a background, and its mask."""

    glow: np.ndarray  # brightness above the background. The peak of a drawn one is 1
    mask: np.ndarray


def soft_target(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """A body with uneven heat behind soft optics. People outline these where the glow fades."""
    kinds = shapes.CRAFT if length > 6 and rng.random() < 0.25 else shapes.BLOBS
    body = draw_body(rng, kinds, length, centre, side)
    heat = np.exp(rng.uniform(0, 0.5) * texture(rng, side, rng.uniform(1.2, 2.5)))
    blur = log_uniform(rng, 0.5, 1.3 + length / 16)
    glow = to_peak(ndimage.gaussian_filter(body * heat, blur * rng.uniform(0.85, 1.15, 2)))
    even = to_peak(ndimage.gaussian_filter(body, blur))
    mask = (glow + even) / 2 > rng.uniform(0.2, 0.36)
    if rng.random() < 0.4:  # a halo is scattered light, not target
        glow = to_peak(glow + rng.uniform(0, 0.3) * to_peak(ndimage.gaussian_filter(glow, rng.uniform(2, 5))))
    return Sprite(glow, mask)


def crisp_target(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """A silhouette resolved down to single pixels. Its outline follows thin wings and arms."""
    kinds = shapes.CRAFT if length > 7 and rng.random() < 0.8 else shapes.BLOBS
    body = draw_body(rng, kinds, length, centre, side)
    mask = body >= body.max() * rng.uniform(0.3, 0.6)
    heat = np.exp(rng.uniform(0, 0.25) * texture(rng, side, rng.uniform(0.5, 2)))
    return Sprite(to_peak(ndimage.gaussian_filter(mask * heat, rng.uniform(0.45, 1.15 if length > 8 else 0.9))), mask)


def warm_craft(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """A craft near enough to show a dull hull round its hot engine."""
    kinds = (*shapes.CRAFT, shapes.ship, shapes.ellipse)
    body = draw_body(rng, kinds, length, centre, side)
    heat = np.exp(rng.uniform(0.2, 0.6) * texture(rng, side, rng.uniform(1.2, 2)))
    blur = rng.uniform(0.5, 1.2)
    mask = to_peak(ndimage.gaussian_filter(body, blur)) > rng.uniform(0.25, 0.4)
    glow = ndimage.gaussian_filter(body * heat, blur)
    return Sprite(np.minimum(glow / np.percentile(glow[mask], 90), 1.3), mask)


def target(rng: Generator, side: int, centre: np.ndarray, length: float) -> Sprite:
    """A target about `length` pixels long, at `centre` of a square of this side."""
    crisp = length < 26 and rng.random() < (0.6 if length > 8 else 0.22)
    return (crisp_target if crisp else soft_target)(rng, side, centre, length)


def draw_body(
    rng: Generator, kinds: Sequence[shapes.Shape], length: float, centre: np.ndarray, side: int
) -> np.ndarray:
    """The share of each pixel that a shape of one of these kinds covers."""
    parts = kinds[int(rng.integers(len(kinds)))](rng)
    angle = rng.normal(0, 0.15) if rng.random() < 0.4 else rng.uniform(0, 2 * np.pi)  # most things travel level
    return shapes.rasterise(parts, length, angle, centre, side)


def to_peak(values: np.ndarray) -> np.ndarray:
    """Scaled to a peak of 1."""
    return values / values.max()
