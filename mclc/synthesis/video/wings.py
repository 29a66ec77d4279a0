"""Birds and bats: a warm body between cooler wings that beat."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis import shapes
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.targets import Sprite

_TURN = np.linspace(0, 2 * np.pi, 12, endpoint=False)


def draw_winged(rng: Generator, span: float) -> Callable[[float], Sprite]:
    """From the phase of its wing beat, in radians, to its look. It is `span` pixels from tip to tip at the most."""
    side = 2 * (int(span / 2) + 9) + 1
    middle = side // 2 + rng.uniform(-0.5, 0.5, 2)
    chord, elbow, sweep = rng.uniform((0.15, 0.35, -0.1), (0.5, 0.6, 0.4))
    stroke, lag = rng.uniform((0.4, 0.3), (1.1, 1.2))
    body_length, girth = rng.uniform((0.18, 0.08), (0.45, 0.17))
    wing_heat, blur = log_uniform(rng, 0.2, 1), rng.uniform(0.5, 1.2 + span / 80)
    view, roll = _view(rng), rng.normal(0, 0.6)

    # In three dimensions: forwards, to the left, and up.
    rings = [
        np.stack([body_length * np.cos(_TURN), girth * np.sin(_TURN) * across, girth * np.sin(_TURN) * up], axis=1)
        for across, up in ((1, 0), (0, 1))
    ]
    rings.append(np.stack([0 * _TURN, girth * np.cos(_TURN), girth * np.sin(_TURN)], axis=1))

    def wings(phase: float) -> list[np.ndarray]:
        inner, outer = stroke * np.sin(phase), 1.3 * stroke * np.sin(phase - lag)
        joint = np.array([0.05, elbow * np.cos(inner), elbow * np.sin(inner)])
        tip = joint + np.array([-sweep, (1 - elbow) * np.cos(outer), (1 - elbow) * np.sin(outer)])
        half = np.array([chord / 2, 0, 0.035])
        panels = [np.array([half, joint + half, joint - half, -half]), np.array([joint + half, tip, joint - half])]
        return [panel * (1, hand, 1) for panel in panels for hand in (1, -1)]

    def covered(parts: list[np.ndarray]) -> np.ndarray:
        shares = shapes.rasterise([part @ view for part in parts], span, roll, middle, side)
        return cv2.GaussianBlur(shares, (0, 0), blur)

    body = covered(rings)

    def look(phase: float) -> Sprite:
        whole = covered(rings + wings(phase))
        glow = np.maximum(body, wing_heat * whole)
        return Sprite(glow / glow.max(), _largest_part(whole > 0.25 * whole.max()))

    return look


def _view(rng: Generator) -> np.ndarray:
    """(3, 2): onto the picture, for a camera at any bearing that looks up at it."""
    bearing, elevation = rng.uniform(0, 2 * np.pi), rng.uniform(0.1, 1.4)
    across = np.array([np.cos(bearing), np.sin(bearing), 0])
    down = np.array([-np.sin(bearing) * np.sin(elevation), np.cos(bearing) * np.sin(elevation), -np.cos(elevation)])
    return np.stack([across, down], axis=1)


def _largest_part(mask: np.ndarray) -> np.ndarray:
    _, numbers, statistics, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return numbers == 1 + statistics[1:, cv2.CC_STAT_AREA].argmax()
