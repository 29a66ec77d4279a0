"""Target outlines. Each is drawn inside the square -1..1, nose to the right."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

Polygons = list[np.ndarray]  # each (corners, 2)
Shape = Callable[[Generator], Polygons]
OVERSAMPLING = 4
_TURN = np.linspace(0, 2 * np.pi, 20, endpoint=False)
_CIRCLE = np.stack([np.cos(_TURN), np.sin(_TURN)], axis=1)


def _bar(start: tuple[float, float], end: tuple[float, float], width: float, taper: float = 1.0) -> np.ndarray:
    a, b = np.array(start), np.array(end)
    across = (b - a)[::-1] * (1, -1) / (np.linalg.norm(b - a) + 1e-9) * width / 2
    return np.array([a + across, b + across * taper, b - across * taper, a - across])


def ellipse(rng: Generator) -> Polygons:
    """From round to slim."""
    return [_CIRCLE * (1, rng.uniform(0.15, 1) ** 0.6)]


def lumps(rng: Generator) -> Polygons:
    """A body with smaller ones attached."""
    body = _CIRCLE * rng.uniform(0.45, 0.85, 2)
    return [body] + [_CIRCLE * rng.uniform(0.15, 0.5, 2) + rng.uniform(-0.6, 0.6, 2) for _ in range(rng.integers(1, 5))]


def polygon(rng: Generator) -> Polygons:
    """Three to eight uneven corners."""
    corners = rng.integers(3, 9)
    angles = (np.arange(corners) + rng.uniform(0, 0.7, corners)) * 2 * np.pi / corners
    return [np.stack([np.cos(angles), np.sin(angles)], axis=1) * rng.uniform(0.6, 1.1, (corners, 1))]


def block(rng: Generator) -> Polygons:
    """A rectangle."""
    return [_bar((-0.8, 0), (0.8, 0), rng.uniform(0.4, 1.6))]


def aircraft(rng: Generator) -> Polygons:
    """Seen from anywhere between straight below (roll 1) and side on (roll 0)."""
    girth, roll, root = rng.uniform(0.1, 0.24), rng.uniform(0.1, 1), rng.uniform(0, 0.3)
    span, sweep, chord = rng.uniform(0.6, 1.1) * roll, rng.uniform(0, 0.7), rng.uniform(0.18, 0.5)
    parts = [_CIRCLE * (1, girth), _bar((-0.7, 0), (-0.95, -0.1 - 0.45 * (1 - roll)), 0.25, 0.5)]
    for side in (-1, 1):
        parts.append(_bar((root, 0), (root - sweep, side * span), chord, rng.uniform(0.3, 0.8)))
        parts.append(_bar((-0.75, 0), (-0.95, side * 0.4 * roll), 0.18, 0.6))
    return parts


def ship(rng: Generator) -> Polygons:
    """A hull with superstructures, from the side."""
    depth = rng.uniform(0.1, 0.25)
    parts = [np.array([(-1, 0), (1, -0.05), (0.75, depth), (-0.9, depth)])]
    for x in rng.uniform(-0.7, 0.5, rng.integers(1, 4)):
        parts.append(_bar((x, 0.05), (x, -rng.uniform(0.1, 0.5)), rng.uniform(0.08, 0.6), rng.uniform(0.4, 1)))
    return parts


def drone(rng: Generator) -> Polygons:
    """A body with arms and rotors, seen at a tilt."""
    arms, width, rotor = rng.choice([3, 4, 4, 6]), rng.uniform(0.12, 0.32), rng.uniform(0, 0.25)
    parts = [_CIRCLE * rng.uniform(0.25, 0.55, 2)]
    for angle in (np.arange(arms) + rng.uniform(0, 0.4, arms)) * 2 * np.pi / arms:
        tip = _towards(angle) * rng.uniform(0.7, 0.95)
        parts += [_bar((0, 0), (tip[0], tip[1]), width), _CIRCLE * rotor + tip]
    tilt = rng.uniform(0.35, 1)
    return [part * (1, tilt) for part in parts]


def limbs(rng: Generator) -> Polygons:
    """A body with bent arms, legs or wings, which stands for whatever has no shape of its own here."""
    parts = [_CIRCLE * rng.uniform(0.2, 0.6, 2)]
    count, width = rng.integers(2, 7), rng.uniform(0.1, 0.34)
    knob = rng.uniform(0.1, 0.26) * (rng.random() < 0.4)
    for angle in (np.arange(count) + rng.uniform(0, 0.7, count)) * 2 * np.pi / count:
        joint = _towards(angle) * rng.uniform(0.4, 0.7)
        tip = joint + _towards(angle + rng.normal(0, 0.7)) * rng.uniform(0.15, 0.45)
        parts += [_bar((0, 0), tuple(joint), width), _bar(tuple(joint), tuple(tip), width, 0.8), _CIRCLE * knob + tip]
    tilt = rng.uniform(0.45, 1)
    return [part * (1, tilt) for part in parts]


def airliner(rng: Generator) -> Polygons:
    """From the side: a long hull, a fin, and a wing that hardly shows."""
    girth = rng.uniform(0.16, 0.36)
    hull = [_bar((-0.85, 0), (0.7, 0), girth), _CIRCLE * (0.3, girth / 2) + (0.7, 0)]
    fin = _bar((-0.7, 0), (-0.92, -rng.uniform(0.25, 0.55)), rng.uniform(0.2, 0.35), 0.5)
    wing = _bar((0.2, 0), (rng.uniform(-0.4, 0.1), rng.uniform(-0.35, 0.35)), rng.uniform(0.15, 0.35), 0.5)
    return [*hull, fin, wing]


def _towards(angle: float) -> np.ndarray:
    return np.array([np.cos(angle), np.sin(angle)])


BLOBS: tuple[Shape, ...] = (ellipse, ellipse, lumps, lumps, polygon, block)
CRAFT: tuple[Shape, ...] = (aircraft, aircraft, drone, drone, ship)


def rasterise(parts: Polygons, length: float, angle: float, centre: np.ndarray, side: int) -> np.ndarray:
    """The share of each pixel of a `side` square that the outline covers, `length` pixels from nose to tail."""
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    canvas = Image.new("L", (side * OVERSAMPLING,) * 2)
    pen = ImageDraw.Draw(canvas)
    for part in parts:
        pen.polygon(((part @ rotation * length / 2 + centre + 0.5) * OVERSAMPLING).ravel().tolist(), fill=255)
    return np.asarray(canvas.reduce(OVERSAMPLING), dtype=np.float32) / 255
