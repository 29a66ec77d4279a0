"""The motion channels: a frame less each of four earlier ones, and how much of the past is known."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from mclc.motion.channels import LOOK_BACK, MOTION_CHANNELS, WHOLE, Place
from mclc.motion.levelling import SAMPLES, level
from mclc.motion.registration import centred, is_identity, overlap, warp
from mclc.motion.resampling import rough_warp
from mclc.motion.stuck import stuck_pixels
from mclc.support.compiling import compiled

_OLDEST_WEIGHT = np.float32(0.75)  # it is the worst registered
_MOST_GAIN = 8  # a larger ratio comes from a sky that compression has made flat

Earlier = tuple[int, np.ndarray, np.ndarray]  # the lag, the frame, and the transform to it


class _Comparison(NamedTuple):
    """The frame against one earlier frame, which is resampled linearly."""

    known: np.float32
    seen: np.ndarray  # 1 where the earlier frame covers this one
    difference: np.ndarray  # elsewhere, that of the next later frame
    gain: float
    earlier: np.ndarray
    transform: np.ndarray
    resampled: np.ndarray

    def sharp(self, place: Place) -> np.ndarray:
        """Linear resampling blurs the earlier frame, so a sharp stone seems to have brightened. Cubic does not."""
        if is_identity(self.transform):
            return self.difference[place]
        blur = self.resampled[place] - warp(self.earlier, self.transform, place)
        return cv2.scaleAdd(blur, self.gain, self.difference[place])


class Differences:
    """A frame's motion, from one earlier frame for each lag, the latest first.

    Cubic resampling takes ten times as long as linear, so it is done only where the channels are asked for. The
    `blind` pixels are taken to be the same in each frame.
    """

    def __init__(self, pixels: np.ndarray, past: Sequence[Earlier], blind: np.ndarray | None = None) -> None:
        self.frame, self.longest_lag = centred(pixels), past[-1][0]
        self._comparisons: list[_Comparison | None] = []
        self._planes = [np.zeros(self.frame.shape, np.float32)]
        frames = [self.frame]
        for lag, earlier, transform in past:
            frames.append(centred(earlier))
            comparison = _compare(self.frame, (lag, frames[-1], transform), blind, stand_in=self._planes[-1])
            self._comparisons.append(comparison)
            self._planes.append(comparison.difference if comparison else self._planes[-1])
        self._stuck = stuck_pixels(frames, past[-1][2])

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(lags, ...): the differences in these pixels, resampled linearly. That is enough to measure a candidate."""
        return np.stack([plane[rows, columns] for plane in self._planes[1:]])

    def rough_brightening(self) -> np.ndarray:
        """How much warmer each pixel has become. It is good enough to propose regions."""
        change = np.empty_like(self.frame)
        _combine(*(plane.ravel() for plane in (*self._planes[-3:], change)))
        self._clear_stuck_pixels(change[None], WHOLE)
        return change

    def channels(self, place: Place = WHOLE) -> np.ndarray:
        """(MOTION_CHANNELS, height, width) in float32.

        The differences are in the frame's units. Where an earlier frame does not cover this one, the next later stands
        in for it. The last channel is the root of the longest lag used, as a share of LOOK_BACK. So where nothing is
        known all are 0, as they are for a still.
        """
        channels = np.zeros((MOTION_CHANNELS, *self.frame[place].shape), np.float32)
        for number, comparison in enumerate(self._comparisons):
            if comparison and comparison.seen[place].all():
                channels[number], channels[-1] = comparison.sharp(place), comparison.known
                continue
            if number:
                channels[number] = channels[number - 1]
            if comparison:
                seen = comparison.seen[place]
                cv2.copyTo(comparison.sharp(place), seen, channels[number])
                cv2.max(channels[-1], seen * comparison.known, channels[-1])
        self._clear_stuck_pixels(channels[:-1], place)
        return channels

    def _clear_stuck_pixels(self, planes: np.ndarray, place: Place) -> None:
        if not len(self._stuck):
            return
        offsets = self._stuck - (place[0].start or 0, place[1].start or 0)
        for row, column in offsets[((offsets >= -1) & (offsets <= planes.shape[1:])).all(axis=1)].tolist():
            around = planes[:, max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
            np.minimum(around, 0, out=around)


@compiled
def _combine(recent: np.ndarray, older: np.ndarray, oldest: np.ndarray, change: np.ndarray) -> None:
    for at in range(len(change)):
        change[at] = brightening(recent[at], older[at], oldest[at])


@compiled
def brightening(recent: float, older: float, oldest: float) -> float:
    """Three differences as one. Their median has no ghosts, but a slow target shows in the oldest alone."""
    return max(median(recent, older, oldest), _OLDEST_WEIGHT * oldest)  # type: ignore[return-value]  # float() would widen it


@compiled
def median(first: float, second: float, third: float) -> float:
    return max(min(first, second), min(max(first, second), third))


def _compare(now: np.ndarray, past: Earlier, blind: np.ndarray | None, stand_in: np.ndarray) -> _Comparison | None:
    lag, earlier, transform = past
    seen = overlap(now.shape, transform, blind).view(np.uint8)
    is_sampled = sample(seen).view(bool)
    if not is_sampled.any():
        return None
    resampled = rough_warp(earlier, transform)
    gain, offset = _exposure(sample(now)[is_sampled], sample(resampled)[is_sampled])
    difference = cv2.addWeighted(now, 1, resampled, -gain, -offset)
    level(difference, seen, stand_in)
    return _Comparison(np.float32(math.sqrt(lag / LOOK_BACK)), seen, difference, gain, earlier, transform, resampled)


def sample(values: np.ndarray) -> np.ndarray:
    """Enough of a frame for a statistic."""
    step = max(min(values.shape) // SAMPLES, 4)
    return values[::step, ::step]


def _exposure(now: np.ndarray, before: np.ndarray) -> tuple[float, float]:
    """The gain and offset that make `before` like `now`."""
    gain = gain_between(deviation(now), deviation(before))
    return gain, float(now.mean() - gain * before.mean())


def deviation(values: np.ndarray) -> float:
    """The mean absolute one, in which no target weighs much."""
    return float(np.abs(values - values.mean()).mean())


def gain_between(now: float, before: float) -> float:
    """From two frames' deviations."""
    return now / before if before / _MOST_GAIN < now < before * _MOST_GAIN else 1.0
