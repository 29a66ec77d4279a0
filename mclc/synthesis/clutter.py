"""Things that look like targets and are none. Each painter adds its kind to a radiance in grey levels."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from mclc.synthesis.backgrounds import log_uniform, texture

Painter = Callable[[Generator, np.ndarray], np.ndarray]
OVERSAMPLING = 2


def wisps(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Cloud that frays into shreds and puffs."""
    side = len(radiance)
    field = texture(rng, side, rng.uniform(1.3, 2.2), log_uniform(rng, 1, 4))
    swirl = [rng.uniform(0, 8) * texture(rng, side, 2.4) for _ in range(2)]
    field = ndimage.map_coordinates(field, np.indices(field.shape) + swirl, order=1, mode="wrap")
    density = np.maximum(field - rng.uniform(-0.8, 1.2), 0)
    return radiance + _contrast(rng, 10, 200) * np.tanh(density * rng.uniform(0.3, 1.5))


def puffs(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Heaps of cloud, whose rounded tops are as compact as a large target but softer and never quite alone."""
    side = len(radiance)
    billows = np.abs(grain(rng, side, log_uniform(rng, 3, 9), log_uniform(rng, 1, 2)))
    field = texture(rng, side, rng.uniform(1.9, 2.6)) + rng.uniform(0.2, 0.9) * billows
    density = np.logaddexp(0, 4 * (field - rng.uniform(0, 2.2))) / 4
    return radiance + log_uniform(rng, 30, 250) * np.tanh(density * rng.uniform(0.4, 1.5))


def foliage(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Crowns whose ragged edge sheds leaves into the sky."""
    side = len(radiance)
    leaves = grain(rng, side, log_uniform(rng, 0.6, 2.2))
    depth = region(rng, side) + rng.uniform(0.05, 0.45) * leaves
    cover = np.clip(depth * log_uniform(rng, 2, 20), 0, 1)
    brightness = _contrast(rng, 20, 180)
    crown = radiance.mean() + brightness * (1 + rng.uniform(0.03, 0.3) * (leaves + texture(rng, side, 1.5)))
    return _lay_over(radiance, crown, cover)


def rubble(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Stones, bushes and roofs: shapes of every size that hide one another."""
    side = len(radiance)
    canvas, pen = blank_canvas(side)
    smallest, flatness = log_uniform(rng, 1, 4), log_uniform(rng, 0.3, 1.5)
    draw = pen.ellipse if rng.random() < 0.6 else pen.rectangle
    count = int(min(side**2 / smallest**2 / 10, 600))
    radii = np.minimum(smallest / np.sqrt(rng.uniform(0, 1, count)), side / 4)
    for radius, (x, y), shade in zip(radii, rng.uniform(0, side, (count, 2)), rng.normal(size=count), strict=True):
        box = np.array([x - radius, y - radius * flatness, x + radius, y + radius * flatness])
        draw((box * OVERSAMPLING).tolist(), fill=shade)
    surface = developed(rng, canvas) + rng.uniform(0.1, 0.7) * texture(rng, side, 1.3)
    ground = radiance.mean() + rng.normal(10, 30) + log_uniform(rng, 4, 40) * surface
    return _lay_over(radiance, ground, np.clip(20 * (region(rng, side) + 0.5), 0, 1))


def glitter(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Waves with sparkling crests, or the lights of a town."""
    side = len(radiance)
    waves = grain(rng, side, log_uniform(rng, 0.6, 1.6), log_uniform(rng, 1, 4))
    crests = np.maximum(waves - rng.uniform(0, 1.5), 0)
    surface = log_uniform(rng, 6, 90) * (crests + rng.uniform(0, 0.4) * waves)
    return radiance + surface * np.clip(log_uniform(rng, 0.7, 10) * region(rng, side), 0, 1)


def facades(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Houses with rows of windows, and things on their roofs."""
    side = len(radiance)
    for _ in range(rng.integers(1, 4)):
        (shades, pen), (outline, outliner) = blank_canvas(side), blank_canvas(side)
        extent = side * OVERSAMPLING
        left, top, width = rng.uniform((-0.2, 0, 0.1), (0.9, 0.9, 0.7)) * extent
        outliner.rectangle((left, top, left + width, extent), fill=1)
        for x, breadth, height in rng.uniform((left, 2, 3), (left + width, 14, 30), (rng.integers(4), 3)):
            outliner.rectangle((x, top - height, x + breadth, top), fill=1)
        pitch = log_uniform(rng, 10, 50) * rng.uniform(0.8, 1.5, 2)
        pane, shade, unevenness = pitch * rng.uniform(0.25, 0.9, 2), rng.normal(), rng.uniform(0, 0.5)
        for y in np.arange(top + 4, extent, pitch[1]):
            for x in np.arange(left + 4, left + width, pitch[0]):
                pen.rectangle((x, y, x + pane[0], y + pane[1]), fill=shade + unevenness * rng.normal())
        tilt = rng.normal(0, 8)
        cover, windows = (developed(rng, layer.rotate(tilt)) for layer in (outline, shades))
        pattern = windows + rng.uniform(0, 0.4) * texture(rng, side, 1.5)
        wall = radiance.mean() + _contrast(rng, 15, 130) + log_uniform(rng, 8, 70) * pattern
        radiance = _lay_over(radiance, wall, cover)
    return radiance


def branches(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Trees, masts and wires, whose tips, joints and knots stand out."""
    side = len(radiance)
    canvas, pen = blank_canvas(side)
    extent, crookedness = side * OVERSAMPLING, rng.choice([0, 0.1, 0.3])
    starts = [(rng.uniform(0, extent), extent, rng.normal(-np.pi / 2, 0.3), rng.uniform(2, 10)) for _ in range(3)]
    growing = starts[: rng.integers(1, 4)]
    while growing:
        x, y, angle, width = growing.pop()
        for _ in range(rng.integers(3, 10)):
            reach = rng.uniform(2, 6) * (width + 2)
            far_x, far_y = x + reach * np.cos(angle), y + reach * np.sin(angle)
            pen.line((x, y, far_x, far_y), fill=rng.uniform(1 - 2 * crookedness, 1), width=round(width))
            x, y, angle = far_x, far_y, angle + crookedness * rng.normal()
            if width > 2 and rng.random() < 0.35:
                growing.append((x, y, angle + rng.choice([-1, 1]) * rng.uniform(0.4, 1.6), width * 0.55))
    return radiance + _contrast(rng, 15, 160) * developed(rng, canvas)


def ridges(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """Roads, shores and lit cloud rims: lines that break up into beads."""
    side = len(radiance)
    field = region(rng, side)
    distance = field / (np.hypot(*np.gradient(field)) + 1e-3)
    beads = np.maximum(1 + rng.uniform(0.2, 0.8) * grain(rng, side, log_uniform(rng, 1, 4)), 0)
    return radiance + _contrast(rng, 10, 110) * beads * np.exp(-((distance / log_uniform(rng, 0.8, 4)) ** 2))


def lettering(rng: Generator, radiance: np.ndarray) -> np.ndarray:
    """A camera's own read-out and cross hairs."""
    side = len(radiance)
    canvas, pen = blank_canvas(side)
    extent = side * OVERSAMPLING
    for _ in range(rng.integers(1, 4)):
        text = "".join(rng.choice(list("0123456789.:-+ ACEFNRTZ"), rng.integers(3, 12)))
        font = ImageFont.load_default(int(rng.integers(14, 40)))
        pen.text(tuple(rng.uniform(-0.1, 0.9, 2) * extent), text, fill=1, font=font)
    if rng.random() < 0.4:
        (x, y), gap, arm = rng.uniform(0, extent, 2), rng.uniform(0, 20), rng.uniform(40, 90)
        for across, down in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            pen.line((x + across * gap, y + down * gap, x + across * arm, y + down * arm), fill=1, width=3)
    return _lay_over(radiance, rng.uniform(180, 255), developed(rng, canvas).clip(0, 1))


PAINTERS: dict[Painter, float] = {  # back to front, with the share of the frames that each appears in
    wisps: 0.35,
    puffs: 0.3,
    ridges: 0.15,
    rubble: 0.15,
    glitter: 0.15,
    facades: 0.2,
    branches: 0.15,
    foliage: 0.25,
    lettering: 0.04,
}


def _contrast(rng: Generator, low: float, high: float) -> float:
    """Most things are warmer than the sky behind them."""
    return log_uniform(rng, low, high) * (1 if rng.random() < 0.8 else -0.6)


def grain(rng: Generator, side: int, size: float, stretch: float = 1.0) -> np.ndarray:
    """Blurred noise with a deviation of 1."""
    noise = ndimage.gaussian_filter(rng.standard_normal((side, side), dtype=np.float32), (size, size * stretch))
    return noise / noise.std()


def region(rng: Generator, side: int) -> np.ndarray:
    """Positive over some part of the frame, mostly the lower one."""
    downwards = np.linspace(-1, 1, side, dtype=np.float32)[:, None]
    outline = log_uniform(rng, 0.05, 1) * texture(rng, side, rng.uniform(2, 3))
    return rng.uniform(0.5, 2.5) * downwards + outline + rng.uniform(-1, 0.7)


def _lay_over(behind: np.ndarray, front: np.ndarray | float, cover: np.ndarray) -> np.ndarray:
    return behind + cover * (front - behind)


def blank_canvas(side: int) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    """An oversampled canvas, and a pen for it."""
    canvas = Image.new("F", (side * OVERSAMPLING,) * 2)
    return canvas, ImageDraw.Draw(canvas)


def developed(rng: Generator, canvas: Image.Image) -> np.ndarray:
    """A canvas at the frame's size, behind soft optics."""
    return ndimage.gaussian_filter(np.asarray(canvas.reduce(OVERSAMPLING)), rng.uniform(0.3, 1))
