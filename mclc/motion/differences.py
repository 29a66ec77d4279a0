"""The motion channels: a frame less each of four earlier ones, and how much of the past is known."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from mclc.motion.channels import LOOK_BACK, MOTION_CHANNELS
from mclc.motion.registration import centred, overlap, warp
from mclc.motion.stuck import stuck_pixels

_SMOOTH = (31, 31)  # changes broader than this are the camera's or the weather's
_STRIPE_SAMPLES = 64
_MOST_GAIN = 8  # a larger ratio comes from a sky that compression has made flat

Earlier = tuple[int, np.ndarray, np.ndarray]  # the lag, the frame, and the transform to it


def differences(pixels: np.ndarray, past: Sequence[Earlier], blind: np.ndarray | None = None) -> np.ndarray:
    """(MOTION_CHANNELS, height, width) in float32, from one earlier frame for each lag, the latest first.

    The differences are in the frame's units. Where an earlier frame does not cover this one, the next later stands
    in for it. The last channel is the root of the longest lag used, as a share of LOOK_BACK. So where nothing is
    known all are 0, as they are for a still. The `blind` pixels are taken to be the same in each frame.
    """
    now = centred(pixels)
    channels = np.zeros((MOTION_CHANNELS, *now.shape), np.float32)
    for number, (lag, earlier, transform) in enumerate(past):
        if number:
            channels[number] = channels[number - 1]
        inside = overlap(now.shape, transform, blind)
        if inside[::4, ::4].any():
            np.copyto(channels[number], _difference(now, warp(centred(earlier), transform), inside), where=inside)
            np.copyto(channels[-1], np.float32(math.sqrt(lag / LOOK_BACK)), where=inside)
    for row, column in stuck_pixels(now, [earlier for _, earlier, _ in past], past[-1][2]):
        channels[:-1, row, column] = channels[:-1, row, column + 2]  # as restless as its surroundings, no more
    return channels


def _difference(now: np.ndarray, before: np.ndarray, inside: np.ndarray) -> np.ndarray:
    gain, offset = _exposure(*(values[::4, ::4][inside[::4, ::4]] for values in (now, before)))
    seen = inside.view(np.uint8)
    difference = cv2.addWeighted(now, 1, before, -gain, -offset)
    difference *= seen
    difference -= _broad(difference, seen)
    difference *= seen
    # A sensor's stripes stay with it, so they seem to move when the scene is held still.
    difference -= _stripes(difference)
    difference -= _stripes(difference.T)[:, None]
    return difference


def _broad(difference: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The local mean over the pixels that are seen."""
    mean = cv2.blur(difference, _SMOOTH)
    if seen.all():
        return mean
    share = cv2.boxFilter(seen, cv2.CV_32F, _SMOOTH)
    return np.divide(mean, np.maximum(share, 1e-3, out=share), out=mean)


def _stripes(difference: np.ndarray) -> np.ndarray:
    """The offset of each column. A median, so that a large target leaves no trace."""
    rows = difference[:: max(len(difference) // _STRIPE_SAMPLES, 1)]
    return np.sort(rows, axis=0)[len(rows) // 2]


def _exposure(now: np.ndarray, before: np.ndarray) -> tuple[float, float]:
    """The gain and offset that make `before` like `now`. Mean absolute deviations let no target weigh much."""
    spread, spread_before = (float(np.abs(values - values.mean()).mean()) for values in (now, before))
    is_plausible = spread_before / _MOST_GAIN < spread < spread_before * _MOST_GAIN
    gain = spread / spread_before if is_plausible else 1.0
    return gain, float(now.mean() - gain * before.mean())
