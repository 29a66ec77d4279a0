"""A passage as a detector gets it, on a generated scene or a real one."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from mclc.motion.channels import LOOK_BACK, lags_within
from mclc.motion.differences import Differences
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.video.passages import passage

SIDE = 144


class Example(NamedTuple):
    """An 8-bit frame, its true mask, and its motion channels if it has a past."""

    frame: np.ndarray
    mask: np.ndarray
    motion: np.ndarray | None


def example(rng: Generator, scenes: Sequence[np.ndarray]) -> Example:
    """`scenes` are as for `backdrop`."""
    history = LOOK_BACK if rng.random() < 0.7 else int(log_uniform(rng, 1, LOOK_BACK))
    frame, mask, past = passage(rng, SIDE, lags_within(history), backdrop(rng, scenes))
    return Example(frame, mask, Differences(frame, past).channels())


def backdrop(rng: Generator, scenes: Sequence[np.ndarray]) -> np.ndarray | None:
    """Half of the time, a part of one of these 8-bit frames, which have no targets and are no smaller than SIDE."""
    if rng.random() < 0.5 or not scenes:
        return None
    return part_of(rng, scenes[int(rng.integers(len(scenes)))])


def part_of(rng: Generator, frame: np.ndarray) -> np.ndarray:
    """A square of SIDE pixels with another contrast. Reducing it gives the fine texture of a sharper camera."""
    side = max(int(log_uniform(rng, SIDE, min(frame.shape))), SIDE)
    top, left = rng.integers(np.subtract(frame.shape, side) + 1)
    square = frame[top : top + side, left : left + side].astype(np.float32)
    part = cv2.resize(square, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    contrast = min(log_uniform(rng, 0.6, 2.5), 240 / float(np.ptp(part) + 1))
    return (part - part.min()) * contrast + rng.uniform(0, 245 - contrast * np.ptp(part))


def without_targets(frame: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """An 8-bit frame with its targets and their halos painted over."""
    with_halo = cv2.dilate(mask.astype(np.uint8), np.ones((9, 9), np.uint8))
    return cv2.inpaint(frame, with_halo, 3, cv2.INPAINT_TELEA)
