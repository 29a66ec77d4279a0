"""Backgrounds: sky, cloud, horizon, sea and built-up ground, each with a deviation of about 1."""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import fft, ndimage


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A draw whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def texture(rng: Generator, side: int, smoothness: float, stretch: float = 1.0) -> np.ndarray:
    """Noise whose amplitude falls with frequency ** smoothness, as in natural scenes."""
    frequency = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side) * stretch) + 1 / 64
    spectrum = fft.rfft2(rng.standard_normal((side, side), dtype=np.float32)) / frequency**smoothness
    field = fft.irfft2(spectrum, (side, side))
    return ((field - field.mean()) / field.std()).astype(np.float32)


def _slope(rng: Generator, side: int, angle: float) -> np.ndarray:
    axis = np.linspace(-1, 1, side, dtype=np.float32)
    return axis[:, None] * np.cos(angle) + axis * np.sin(angle) + rng.uniform(-0.4, 0.4)


def sky(rng: Generator, side: int) -> np.ndarray:
    """A smooth slope of brightness."""
    return _slope(rng, side, rng.uniform(0, 7)) + rng.uniform(0, 1) * texture(rng, side, rng.uniform(2, 3))


def cloud(rng: Generator, side: int) -> np.ndarray:
    """Patches with soft or sharp rims."""
    field = texture(rng, side, rng.uniform(1.6, 2.6), log_uniform(rng, 1, 3))
    return 1.3 * np.tanh(field * rng.uniform(0.5, 3) + rng.normal()) + 0.2 * field


def ground(rng: Generator, side: int) -> np.ndarray:
    """Fine texture."""
    field = texture(rng, side, rng.uniform(0.8, 1.8), log_uniform(rng, 1, 10))
    return ndimage.gaussian_filter(field, rng.uniform(0, 1.2))


def horizon(rng: Generator, side: int) -> np.ndarray:
    """Sky above ground, at times with haze between them."""
    height = _slope(rng, side, rng.normal(0, 0.15)) + rng.uniform(0, 0.15) * texture(rng, side, 2)
    below = 0.5 + 0.5 * np.tanh(height * side / rng.uniform(1, 8))
    haze = np.exp(-((height * side / rng.uniform(2, 12)) ** 2)) * rng.uniform(0, 2) * (rng.random() < 0.4)
    return below * (rng.normal(0, 2) + rng.uniform(0, 0.8) * ground(rng, side)) + haze


def buildings(rng: Generator, side: int) -> np.ndarray:
    """Overlapping shapes with straight edges."""
    canvas = Image.new("F", (side, side))
    pen = ImageDraw.Draw(canvas)
    for _ in range(rng.integers(2, 8)):
        x, y, far_x, far_y = rng.uniform(-0.3 * side, side, 4)
        if rng.random() < 0.6:
            pen.rectangle((x, y, x + rng.uniform(0.2, 1) * side, y + rng.uniform(0.2, 1) * side), fill=rng.normal())
        else:
            pen.line((x, y, 3 * far_x - 2 * x, 3 * far_y - 2 * y), fill=rng.normal(), width=int(rng.integers(1, 7)))
    return ndimage.gaussian_filter(np.asarray(canvas), rng.uniform(0.5, 2)) + rng.uniform(0, 0.4) * ground(rng, side)


def background(rng: Generator, side: int) -> np.ndarray:
    """A square of one of the kinds above."""
    kinds = (sky, cloud, cloud, ground, ground, horizon, buildings, buildings)
    return kinds[rng.integers(len(kinds))](rng, side).astype(np.float32)
