"""A frame and a few earlier ones, with targets that move, hover, flock, or are too faint to be found in a still."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.landscapes import scenery
from mclc.synthesis.video.codec import coded
from mclc.synthesis.video.filming import Sensor, draw_transforms
from mclc.synthesis.video.fixtures import fixtures, roughness
from mclc.synthesis.video.flights import draw_path, draw_target, stamp
from mclc.synthesis.video.visibility import Visibility
from mclc.synthesis.video.weather import through_time

LENGTHS = ((1.1, 2.2), (1.3, 3), (1.5, 4), (2.5, 6), (3, 10), (4, 16), (8, 44), (25, 70), (50, 130))  # pixels
SHARPEST_STILL = 2.8  # pixels of length; a shorter target that stands still would be a hot pixel's double


class Passage(NamedTuple):
    """`past` holds, for each lag: the lag, the frame, and the transform from the present frame to it."""

    frame: np.ndarray
    mask: np.ndarray
    past: list[tuple[int, np.ndarray, np.ndarray]]


def passage(rng: Generator, side: int, lags: Sequence[int], backdrop: np.ndarray | None = None) -> Passage:
    """Square 8-bit frames. A `backdrop` is a real scene without targets, to use in place of a generated one."""
    ground = scenery(rng, side, is_calm=rng.random() < 0.3) if backdrop is None else backdrop.astype(np.float32)
    camera_moves = rng.random() < 0.55
    is_coded = not camera_moves and rng.random() < 0.45
    sensor = Sensor(rng, (side, side), is_quiet=is_coded and rng.random() < 0.8)
    views = through_time(rng, ground, fixtures(rng, ground, sensor.noise), lags, camera_moves)
    step = log_uniform(rng, 7, 24) * is_coded  # of the codec's quantiser
    transforms = draw_transforms(rng, side, lags) if camera_moves else [np.eye(3)] * len(lags)

    stage = _Stage(rng, views, Visibility(views, roughness(ground, sensor.noise), max(sensor.noise, step / 4)))
    lengths = LENGTHS[rng.integers(len(LENGTHS))]  # crops seek target pixels, and would pass a speck by for a giant
    if lengths[1] < 20 and rng.random() < 0.14:
        _add_flock(stage, log_uniform(rng, *lengths), lags)
    for _ in range(rng.choice([0, 1, 2, 3, 3, 4, 5, 6]) // (2 if lengths[1] > 100 else 1)):
        _add_single(stage, log_uniform(rng, *lengths), lags, transforms)
    for _ in range(rng.choice([0, 0, 0, 1, 2])):  # most that hang still find no place where they would show
        stage.add(rng.integers(2, side - 2, 2), log_uniform(rng, 3, 16), np.zeros((len(lags), 2)), rng.random())

    frames = [sensor.record(view, transform) for view, transform in zip(views, [np.eye(3), *transforms], strict=True)]
    if is_coded:
        frames = coded(rng, frames, step)
    return Passage(frames[0], stage.mask, list(zip(lags, frames[1:], transforms, strict=True)))


class _Stage:
    """The views that targets are painted into, and the mask of those that are there."""

    def __init__(self, rng: Generator, views: list[np.ndarray], visibility: Visibility) -> None:
        self.rng, self.views, self.visibility = rng, views, visibility
        self.mask = np.zeros(views[0].shape, dtype=bool)

    def add(self, place: np.ndarray, length: float, path: np.ndarray, brightness: float, is_cold: bool = False) -> None:
        """Paint one target into every view, unless this place cannot show it.

        `brightness` goes from 0, for one that can only just be found, to 1, for one that saturates the camera.
        """
        rng, travel = self.rng, float(np.linalg.norm(path, axis=1).max())
        length = length if travel > 1 else max(length, SHARPEST_STILL)
        look, phase = draw_target(rng, length), rng.uniform(0, 2 * np.pi)
        outline = np.zeros(self.mask.shape, np.float32)
        stamp(outline, look(phase).mask, place)
        is_inside = (place >= 2).all() and (place < len(outline) - 2).all()
        if not (is_inside and outline.any()) or self.mask[cv2.dilate(outline, np.ones((5, 5), np.uint8)) > 0].any():
            return

        marked = min(length, 3 * np.sqrt(outline.sum()))  # of an airframe, only the engine
        x, y = place
        ground = self.visibility.scene[outline > 0].mean()
        if is_cold:  # the gaps in foliage and cloud are cold too, so only motion tells
            least, most = 2 * self.visibility.least_by_motion(x, y, marked, travel), 0.8 * ground
        else:
            least, most = self.visibility.least_contrast(x, y, marked, travel), 245 - ground
        if least > most:
            return
        contrast = least * (1.2 * most / least) ** brightness * (-1 if is_cold else 1)
        flutter = rng.uniform(0, 0.2)  # a hull turns
        for view, offset in zip(self.views, [np.zeros(2), *path], strict=True):
            glow = look(rng.uniform(0, 2 * np.pi) if offset.any() else phase).glow
            stamp(view, contrast * np.exp(rng.normal(0, flutter) * offset.any()) * glow, place + offset)
        self.mask |= outline > 0


def _add_single(stage: _Stage, length: float, lags: Sequence[int], transforms: list[np.ndarray]) -> None:
    """A target, at times with a companion that is as fast, but fainter or brighter."""
    rng = stage.rng
    place, path = rng.integers(2, len(stage.mask) - 2, 2), draw_path(rng, lags)
    if rng.random() < 0.08:  # the camera follows it
        path = np.array([(np.linalg.inv(transform) @ (*place, 1))[:2] - place for transform in transforms])
        path += rng.normal(0, log_uniform(rng, 0.02, 1), path.shape)
    stage.add(place, length, path, rng.random() ** 1.3, is_cold=rng.random() < 0.1)  # the faint have most to teach
    if length < 12 and rng.random() < 0.15:
        angle, distance = rng.uniform(0, 2 * np.pi), length + rng.uniform(5, 14)
        beside = place + np.rint(distance * np.array([np.cos(angle), np.sin(angle)])).astype(int)
        stage.add(beside, length * rng.uniform(0.8, 1.2), path, rng.random())


def _add_flock(stage: _Stage, length: float, lags: Sequence[int]) -> None:
    """Many like targets, each of which flies where others have just been."""
    rng, side = stage.rng, len(stage.mask)
    path, spread, brightness = draw_path(rng, lags, hovers=False), log_uniform(rng, 0.02, 2), rng.uniform(0.1, 0.9)
    middle, extent = rng.uniform(0.2, 0.8, 2) * side, log_uniform(rng, 0.15, 1) * side
    for _ in range(min(int((2 * extent / (length + rng.uniform(7, 22))) ** 2) + 4, 150)):
        angle = rng.normal(0, spread)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        place = rng.uniform((middle - extent).clip(0), (middle + extent).clip(max=side)).astype(int)
        own = path @ turn * np.exp(rng.normal(0, min(spread, 0.2)))
        stage.add(place, length * rng.uniform(0.8, 1.25), own, abs(rng.normal(brightness, 0.1)))
