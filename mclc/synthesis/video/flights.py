"""A target's look, and where it was in each earlier frame."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.targets import Sprite, target, warm_craft
from mclc.synthesis.video.wings import draw_winged

SPECK = 3.5  # pixels; a shorter target is only the blur of the optics


def draw_target(rng: Generator, length: float) -> Callable[[float], Sprite]:
    """One of any kind: from the phase of its wing beat, if it has one, to its look."""
    if length > 6 and rng.random() < (0.55 if length > 25 else 0.25):
        return draw_winged(rng, length)
    if 6 < length < 32 and rng.random() < 0.4:
        look = draw_airframe(rng, length)
    else:
        look = (draw_hot_spots if 3 < length < 11 and rng.random() < 0.2 else draw_look)(rng, length)
    return lambda phase: look


def draw_look(rng: Generator, length: float) -> Sprite:
    """A target in the middle of a square with an odd side."""
    radius = int(length / 2) + 9
    centre = radius + rng.uniform(-0.5, 0.5, 2)
    if length >= SPECK:
        kind = warm_craft if length > 14 and rng.random() < 0.5 else target
        return kind(rng, 2 * radius + 1, centre, length)
    y, x = np.indices((2 * radius + 1,) * 2, dtype=np.float32)
    x, y = x - centre[0], y - centre[1]
    across, down = length * rng.uniform(0.26, 0.4, 2)
    glow = np.exp(-((x / across) ** 2 + (y / down) ** 2) / 2)
    glow /= glow.max()
    mask = glow > 0.28
    if rng.random() < 0.2:  # over warm ground, the wings beside a hot engine are dark
        wings = np.exp(-((x / rng.uniform(2, 5)) ** 4) - ((y + rng.normal(0, 0.2) * x + rng.normal(0, 0.5)) / 0.9) ** 2)
        glow -= log_uniform(rng, 0.1, 0.8) * wings * (1 - np.minimum(2 * glow, 1))
    return Sprite(glow, mask)


def draw_hot_spots(rng: Generator, length: float) -> Sprite:
    """As `draw_look`, for an airframe that hardly shows between its engines. They make one target, not several."""
    radius = int(length / 2) + 9
    glow, hull = np.zeros((2, 2 * radius + 1, 2 * radius + 1), np.float32)
    heading = rng.uniform(0, np.pi) if rng.random() < 0.5 else rng.normal(0, 0.3)
    places = radius + np.outer([-0.5, 0.5], length * np.array([np.cos(heading), np.sin(heading)]))
    if rng.random() < 0.3:
        places = np.vstack([places, radius + rng.normal(0, length / 5, 2)])
    for place, heat in zip(places, [1, *rng.uniform(0.35, 1, 2)], strict=False):
        stamp(glow, heat * draw_look(rng, rng.uniform(1.3, SPECK)).glow, place)
    cv2.fillPoly(hull, [np.rint(places).astype(np.int32)], 1)
    cv2.GaussianBlur(hull, (0, 0), 0.7, dst=hull)
    hull /= hull.max()
    return Sprite(glow + rng.uniform(-0.4, 0.3) * hull * (1 - glow.clip(0, 1)), (glow > 0.28) | (hull > 0.3))


def draw_airframe(rng: Generator, length: float) -> Sprite:
    """As `draw_look`, for a hot engine between wings and a tail that are dim, or darker than the ground.

    Only the engine is marked, so that no other part passes for a target of its own.
    """
    radius = int(length) + 9
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1].astype(np.float32)
    engine = draw_look(rng, np.clip(length * rng.uniform(0.12, 0.3), 1.5, 7))
    glow, outline = np.zeros((2, *x.shape), np.float32)
    stamp(glow, engine.glow, np.full(2, radius))
    stamp(outline, engine.mask, np.full(2, radius))

    def bar(middle: np.ndarray, angle: float, reach: float, width: float) -> np.ndarray:
        along = (x - middle[0]) * np.cos(angle) + (y - middle[1]) * np.sin(angle)
        across = (y - middle[1]) * np.cos(angle) - (x - middle[0]) * np.sin(angle)
        return np.exp(-((along / reach) ** 4) - (across / width) ** 2)

    heading, bank = rng.uniform(0, 2 * np.pi), rng.normal(0, 0.25)
    tail = length * rng.uniform(0.2, 0.65) * np.array([np.cos(heading), np.sin(heading)])
    wings = bar(0.15 * tail + rng.normal(0, 1, 2), bank, length / 2, rng.uniform(0.6, 1.4))
    boom = bar(tail / 2, heading, float(np.hypot(*tail)) / 2, rng.uniform(0.6, 1.3))
    fin = bar(tail, rng.uniform(0, np.pi), rng.uniform(1, 2.5), rng.uniform(0.7, 1.3))
    tailplane = bar(tail + rng.normal(0, 1, 2), bank, length / 6, 0.8)
    heats = rng.uniform((-0.45, -0.1, -0.1, -0.3), (0.2, 0.35, 0.5, 0.15))
    parts = np.tensordot(heats, [wings, boom, fin, tailplane], 1).clip(-0.5, 0.55)
    return Sprite(glow + parts * (1 - np.minimum(2 * glow, 1)), outline > 0)


def draw_path(rng: Generator, lags: Sequence[int], hovers: bool = True) -> np.ndarray:
    """(len(lags), 2): how far, as (x, y), the target was from its present place so many frames ago."""
    kind = rng.uniform(0 if hovers else 0.3, 1)
    if kind < 0.12:
        return np.zeros((len(lags), 2))
    speed = log_uniform(rng, 0.005, 0.1) if kind < 0.3 else log_uniform(rng, 0.08, 2)
    if kind > 0.75:
        speed = log_uniform(rng, 2, 40)
    headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, log_uniform(rng, 0.01, 0.3), max(lags)))
    steps = speed * np.stack([np.cos(headings), np.sin(headings)], axis=1)
    if hovers and rng.random() < 0.08:  # it has come to a stop
        steps[: rng.integers(max(lags))] = 0
    return np.cumsum(steps, axis=0)[np.subtract(lags, 1)]


def stamp(canvas: np.ndarray, values: np.ndarray, place: np.ndarray) -> None:
    """Add a square with an odd side to the canvas, with its middle at (x, y), which may lie between pixels."""
    whole = np.rint(place).astype(int)
    if (fraction := place - whole).any():
        shift = np.array([[1, 0, fraction[0]], [0, 1, fraction[1]]])
        values = cv2.warpAffine(values.astype(np.float32), shift, values.shape, flags=cv2.INTER_CUBIC)
    left, top = whole - len(values) // 2
    window = canvas[max(top, 0) : max(top + len(values), 0), max(left, 0) : max(left + len(values), 0)]
    window += values[max(-top, 0) :, max(-left, 0) :][: window.shape[0], : window.shape[1]]
