"""A frame and a few earlier ones, with targets that move, hover, or are too faint to be found in a still."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.landscapes import scenery, strongest_rival
from mclc.synthesis.targets import Sprite
from mclc.synthesis.video.codec import coded
from mclc.synthesis.video.filming import Sensor, draw_transforms
from mclc.synthesis.video.fixtures import ROUGH, fixtures, roughness
from mclc.synthesis.video.flights import draw_airframe, draw_hot_spots, draw_look, draw_path, stamp
from mclc.synthesis.video.weather import through_time

FAINTEST_MOVING, FAINTEST_HOVERING = 5.5, 10  # grey levels
LENGTHS = ((1.1, 2.2), (1.3, 3), (1.5, 4), (3, 10), (4, 16), (8, 44))  # pixels


class Passage(NamedTuple):
    """`past` holds, for each lag: the lag, the frame, and the transform from the present frame to it."""

    frame: np.ndarray
    mask: np.ndarray
    past: list[tuple[int, np.ndarray, np.ndarray]]


def passage(rng: Generator, side: int, lags: Sequence[int], backdrop: np.ndarray | None = None) -> Passage:
    """Square 8-bit frames. A `backdrop` is a real scene without targets, to use in place of a generated one."""
    ground = scenery(rng, side, is_calm=rng.random() < 0.22) if backdrop is None else backdrop.astype(np.float32)
    camera_moves = rng.random() < 0.6
    is_coded = not camera_moves and rng.random() < 0.5
    sensor = Sensor(rng, side, is_quiet=is_coded and rng.random() < 0.8)
    views = through_time(rng, ground, fixtures(rng, ground, sensor.noise), lags, camera_moves)
    step = log_uniform(rng, 7, 24) * is_coded  # of the codec's quantiser
    visibility = _Visibility(views, roughness(ground, sensor.noise), max(sensor.noise, step / 4))
    mask = np.zeros((side, side), dtype=bool)
    lengths = LENGTHS[rng.integers(len(LENGTHS))]  # crops seek target pixels, and would pass a speck by for a giant
    for _ in range(rng.choice([0, 1, 2, 3, 3, 4, 5, 6])):
        _add_target(rng, views, mask, log_uniform(rng, *lengths), lags, visibility)

    if rng.random() < 0.2:
        _add_shadows(rng, views, mask, lags)

    transforms = draw_transforms(rng, side, lags) if camera_moves else [np.eye(3)] * len(lags)
    frames = [sensor.record(view, transform) for view, transform in zip(views, [np.eye(3), *transforms], strict=True)]
    if is_coded:
        frames = coded(rng, frames, step)
    return Passage(frames[0], mask, list(zip(lags, frames[1:], transforms, strict=True)))


class _Visibility:
    """How bright a target must be at each place, for a careful person to find it in the clip."""

    def __init__(self, views: list[np.ndarray], roughness: np.ndarray, noise: float) -> None:
        self.scene, self._roughness, self._noise = views[0].copy(), roughness, noise
        change = views[0] - np.median(views[2:], axis=0)
        self._restlessness = cv2.dilate(np.abs(change - cv2.blur(change, (15, 15))), np.ones((13, 13), np.uint8))

    def least_contrast(self, x: int, y: int, length: float, travel: float) -> float:
        """By its looks or by its motion, whichever asks less."""
        margin = 4 if self._roughness[y, x] > ROUGH else 2 + length / 20
        by_looks = max(FAINTEST_HOVERING * (1 + length / 4), 6 * self._noise)
        by_looks = max(by_looks, margin * strongest_rival(self.scene, y, x, length))
        shown = min(travel / (0.5 * length + 0.5), 1)  # the share of its contrast that a difference keeps
        noise = self._noise * np.clip(7 / length**0.7, 2.4, 5)
        by_motion = max(FAINTEST_MOVING * (1 + length / 10), noise, 1.5 * self._restlessness[y, x])
        return min(by_looks, by_motion / shown) if travel > 0.5 else by_looks


def _add_target(
    rng: Generator,
    views: list[np.ndarray],
    mask: np.ndarray,
    length: float,
    lags: Sequence[int],
    visibility: _Visibility,
) -> None:
    """Paint one target into every view, unless the drawn place cannot show it."""
    place = rng.integers(2, len(mask) - 2, 2)
    look, path = _look(rng, length), draw_path(rng, lags)
    outline = np.zeros(mask.shape, np.float32)
    stamp(outline, look.mask, place)
    if not outline.any() or mask[cv2.dilate(outline, np.ones((7, 7), np.uint8)) > 0].any():
        return
    marked = min(length, 3 * np.sqrt(outline.sum()))  # of an airframe, only the engine
    least = visibility.least_contrast(place[0], place[1], marked, np.linalg.norm(path, axis=1).max())
    headroom = 245 - visibility.scene[outline > 0].mean()
    if least > headroom:
        return
    contrast = least * (1.2 * headroom / least) ** (rng.random() ** 1.3)  # the faint ones have most to teach
    flutter = rng.uniform(0, 0.2) * path.any()  # wings beat, and a hull turns
    for view, offset in zip(views, [np.zeros(2), *path], strict=True):
        stamp(view, contrast * np.exp(rng.normal(0, flutter) * offset.any()) * look.glow, place + offset)
    mask |= outline > 0


def _look(rng: Generator, length: float) -> Sprite:
    if 6 < length < 32 and rng.random() < 0.35:
        return draw_airframe(rng, length)
    has_hot_spots = 3 < length < 11 and rng.random() < 0.25
    return (draw_hot_spots if has_hot_spots else draw_look)(rng, length)


def _add_shadows(rng: Generator, views: list[np.ndarray], mask: np.ndarray, lags: Sequence[int]) -> None:
    """Dark things that move. Where one has been, the scene brightens as if a target had come."""
    for _ in range(rng.integers(1, 4)):
        x, y = place = rng.integers(2, len(mask) - 2, 2)
        if mask[max(y - 16, 0) : y + 16, max(x - 16, 0) : x + 16].any():
            continue
        depth = min(log_uniform(rng, 8, 90), 0.8 * max(views[0][y, x], 0))
        shadow = -depth * draw_look(rng, log_uniform(rng, 2, 20)).glow.clip(0)
        for view, offset in zip(views, [np.zeros(2), *draw_path(rng, lags)], strict=True):
            stamp(view, shadow, place + offset)
