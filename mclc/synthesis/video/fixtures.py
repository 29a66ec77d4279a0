"""Things that would pass for targets in a still, and give themselves away by staying where they are."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform, texture
from mclc.synthesis.clutter import OVERSAMPLING, blank_canvas, developed
from mclc.synthesis.video.flights import draw_look, stamp

ROUGH = 0.6  # grey levels of fine texture, from which a place is ground and not sky
BRIGHTEST_STONE = 80  # times the texture round it; anything brighter would be a hovering target's double


class Fixtures(NamedTuple):
    """What to add to the scenery."""

    still: np.ndarray
    turning: np.ndarray  # instruments on masts, which the wind turns


def fixtures(rng: Generator, scenery: np.ndarray, noise: float) -> Fixtures:
    """For a camera with so much noise, which must not hide what they stand on."""
    still, turning = np.zeros((2, *scenery.shape), np.float32)
    if rng.random() < 0.65:
        _add_stones(rng, still, roughness(scenery, noise))
    if rng.random() < 0.3:
        poles, loads = _masts(rng, len(scenery), noise)
        still += poles
        turning += np.maximum(loads - poles, 0)
    if rng.random() < 0.25:
        _add_cloudlets(rng, still)
    for _ in range(rng.choice([1, 1, 2, 3]) if rng.random() < 0.2 else 0):
        _add_lone_cloud(rng, still)
    return Fixtures(still, turning)


def roughness(scenery: np.ndarray, noise: float) -> np.ndarray:
    """The texture that shows round each pixel. It takes two scales, so that a real sky's grain is none."""
    texture = np.minimum(_texture(scenery, 0.8, 2.5), _texture(scenery, 1.5, 4))
    return np.maximum(texture - 0.15 * noise, 0)


def _texture(scenery: np.ndarray, fine: float, coarse: float) -> np.ndarray:
    """A median, so that the sky beside a horizon is still smooth."""
    band = np.abs(cv2.GaussianBlur(scenery, (0, 0), fine) - cv2.GaussianBlur(scenery, (0, 0), coarse))
    return cv2.medianBlur((16 * band).clip(0, 255).astype(np.uint8), 21) / 16


def _add_stones(rng: Generator, layer: np.ndarray, roughness: np.ndarray) -> None:
    """Lamps, chimneys and sunlit rocks, which look exactly as targets do."""
    ground = np.argwhere(roughness > ROUGH)
    brightest = log_uniform(rng, 25, 200)
    for _ in range(int(len(ground) / layer.size * rng.uniform(4, 20))):
        length = log_uniform(rng, 1.2, 5) if rng.random() < 0.8 else log_uniform(rng, 4, 12)
        y, x = ground[rng.integers(len(ground))]
        contrast = min(brightest, BRIGHTEST_STONE * roughness[y, x]) * rng.uniform(0.25, 1)
        contrast *= 1 if rng.random() < 0.9 else -0.5
        stamp(layer, contrast * draw_look(rng, length).glow, (x, y) + rng.uniform(-0.5, 0.5, 2))


def _masts(rng: Generator, side: int, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Poles, often barely visible, and the warm lamps and instruments that they carry."""
    canvas, pen = blank_canvas(side)
    loads = np.zeros((side, side), np.float32)
    warmth = log_uniform(rng, 25 + 6 * noise, 220)
    for _ in range(rng.integers(1, 4)):
        x, top = rng.uniform((0, 0.05), (1, 0.85)) * side
        ends = [(x, top)]
        bars = [(x, top, x + rng.normal(0, 2), side)]
        for _ in range(rng.integers(4)):
            y, reach, rise = top + rng.uniform(2, 30), rng.uniform(-22, 22), rng.uniform(-3, 10)
            bars += [(x, y, x + reach, y), (x + reach, y, x + reach, y - rise)]
            ends.append((x + reach, y - rise))
        for bar in bars:
            shade = max(warmth * log_uniform(rng, 0.1, 1), 3 * noise)
            pen.line([OVERSAMPLING * value for value in bar], fill=shade, width=int(rng.integers(1, 6)))
        for end in ends:
            glow = draw_look(rng, log_uniform(rng, 2.5, 12)).glow
            stamp(loads, warmth * rng.uniform(0.4, 1.2) * glow, np.array(end))
    return developed(rng, canvas), loads


def _add_cloudlets(rng: Generator, layer: np.ndarray) -> None:
    """A few small clouds, soft and mostly flat."""
    contrast, middle = log_uniform(rng, 6, 70), rng.uniform(0, len(layer), 2)
    y, x = np.mgrid[-24:25, -24:25].astype(np.float32)
    for _ in range(rng.integers(1, 7)):
        height = log_uniform(rng, 0.9, 3.5)
        width = min(max(height * log_uniform(rng, 1.6, 5), 3), 9)
        lumps = cv2.resize(rng.uniform(0.4, 1.2, (12, 8)).astype(np.float32), x.shape, interpolation=cv2.INTER_CUBIC)
        cloud = lumps * np.exp(-((x / width) ** 2 + ((y + rng.normal(0, 0.1) * x) / height) ** 2) / 2)
        stamp(layer, contrast * rng.uniform(0.4, 1) * cloud, middle + rng.normal(0, (40, 15)))


def _add_lone_cloud(rng: Generator, layer: np.ndarray) -> None:
    """A heap as bright as any target, but with a flat base, billows and a frayed edge."""
    y, x = np.mgrid[-64:65, -64:65].astype(np.float32)
    width = log_uniform(rng, 4, 20)
    height = max(width * rng.uniform(0.2, 0.7), 1.8)
    density = np.zeros_like(x)
    for shift, size in [(0, 1), *rng.uniform((-1.8, 0.25), (1.8, 0.8), (rng.integers(1, 4), 2))]:
        rise = y / (size * height * np.where(y > 0, 0.6, 1))
        density += size * np.exp(-(((x / width - shift) / size) ** 2 + rise**2))
    density *= np.exp(rng.uniform(0.1, 0.4) * texture(rng, len(x), 1.7))
    cloud = cv2.GaussianBlur(np.tanh(rng.uniform(0.8, 2.5) * density), (0, 0), rng.uniform(0.7, 1.3))
    stamp(layer, log_uniform(rng, 30, 300) * cloud, rng.uniform(0, len(layer), 2))
