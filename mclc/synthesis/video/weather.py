"""How a scene changes though no target moves: parallax, drifting cloud, swaying leaves and water."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.clutter import grain, region, wisps
from mclc.synthesis.video.fixtures import Fixtures


def through_time(
    rng: Generator, scenery: np.ndarray, fixtures: Fixtures, lags: Sequence[int], camera_moves: bool
) -> list[np.ndarray]:
    """The scene now and at each lag, all in the present frame's place, as an imperfect registration would give it."""
    twinkle = rng.uniform(0, 0.2 if camera_moves else 0.04)  # a sharp point falls now on a pixel, now between two
    wind = rng.uniform(0.05, 0.4) if rng.random() < 0.5 else twinkle
    side, views = len(scenery), []
    for _ in range(len(lags) + 1):
        still = fixtures.still * (1 + twinkle * _smooth(rng, side, 12))
        views.append(scenery + still + fixtures.turning * (1 + wind * _smooth(rng, side, side // 3)))
    flows = _flows(rng, side, lags, camera_moves)
    views[1:] = [_displaced(view, flow) for view, flow in zip(views[1:], flows, strict=True)]
    if rng.random() < 0.12:
        views = _under_cloud(rng, views, [0, *lags])
    if rng.random() < 0.1:
        views = _with_water(rng, views, [0, *lags])
    return views


def _flows(rng: Generator, side: int, lags: Sequence[int], camera_moves: bool) -> list[np.ndarray]:
    """For each lag, (side, side, 2) pixels by which the scene lay elsewhere."""
    drift = np.zeros((side, side, 2), np.float32)  # a frame
    if rng.random() < (0.4 if camera_moves else 0.3):  # cloud, or ground that is nearer than the rest
        part = np.clip(log_uniform(rng, 1, 30) * region(rng, side), 0, 1)
        part = part if rng.random() < 0.5 else 1 - part
        unevenness = 1 + rng.uniform(0, 0.5) * _smooth(rng, side, 3)
        drift += (part * unevenness)[..., None] * rng.normal(0, log_uniform(rng, 0.005, 0.12), 2)
    error = log_uniform(rng, 0.03, 0.4) if camera_moves else log_uniform(rng, 0.005, 0.1)
    sway = np.clip(region(rng, side), 0, 1)[..., None] * log_uniform(rng, 0.1, 0.7) * (rng.random() < 0.12)

    def field(cells: int) -> np.ndarray:
        return np.dstack([_smooth(rng, side, cells) for _ in "xy"])

    return [lag * drift + error * (lag / 16) ** 0.35 * field(2) + sway * field(14) for lag in lags]


def _under_cloud(rng: Generator, views: list[np.ndarray], lags: Sequence[int]) -> list[np.ndarray]:
    shreds = 0.5 * wisps(rng, np.zeros_like(views[0])).astype(np.float32)
    cloud = cv2.GaussianBlur(shreds, (0, 0), rng.uniform(1, 2.5))
    wind = rng.normal(0, log_uniform(rng, 0.02, 0.6), 2)
    return [view + _displaced(cloud, lag * wind) for view, lag in zip(views, lags, strict=True)]


def _with_water(rng: Generator, views: list[np.ndarray], lags: Sequence[int]) -> list[np.ndarray]:
    """Crests light up and fade within a few frames."""
    side = len(views[0])
    size, stretch, lifetime = log_uniform(rng, 0.6, 1.8), log_uniform(rng, 1, 4), log_uniform(rng, 1, 12)
    level, strength = rng.uniform(0, 1.8), log_uniform(rng, 4, 50) * np.clip(5 * region(rng, side), 0, 1)
    waves, wet = grain(rng, side, size, stretch), []
    for view, elapsed in zip(views, np.diff(lags, prepend=0), strict=True):
        kept = np.exp(-elapsed / lifetime)
        waves = kept * waves + np.sqrt(1 - kept**2) * grain(rng, side, size, stretch)
        wet.append((view + strength * (np.maximum(waves - level, 0) + 0.2 * waves)).astype(np.float32))
    return wet


def _displaced(values: np.ndarray, flow: np.ndarray) -> np.ndarray:
    places = np.indices(values.shape)[::-1].transpose(1, 2, 0) + flow
    return cv2.remap(values, places.astype(np.float32), np.empty(0), cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)


def _smooth(rng: Generator, side: int, cells: int) -> np.ndarray:
    coarse = rng.standard_normal((cells, cells), dtype=np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)
