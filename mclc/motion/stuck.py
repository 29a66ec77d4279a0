"""Stuck and warm pixels. They travel with the camera, so against the scene they move as a target would."""

from collections.abc import Sequence

import cv2
import numpy as np

LEAST_PAN = 1.0  # pixels
LEAST_SPIKE = 3.5  # times the mean fine detail of all the frames' mean
MOST_SPILL = 0.2  # of a spike, in the four pixels beside it; optics spread more than that
STEADINESS = 0.4  # the least height in any one frame, as a share of the usual
_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_HERE = np.zeros(1, int)
_AROUND = np.argwhere(_RING) - 1
_BESIDE = _AROUND[np.abs(_AROUND).sum(axis=1) == 1]


def stuck_pixels(now: np.ndarray, earlier: Sequence[np.ndarray], transform: np.ndarray) -> np.ndarray:
    """(n, 2): the rows and columns that are a bright spike in the float32 frame, and in each earlier one too.

    `transform` leads to the earliest. While the camera stands still, none can be told from a fixed light.
    """
    if np.abs(transform - np.eye(3)).max() < LEAST_PAN:
        return np.empty((0, 2), dtype=int)
    frames = [now, *earlier]
    mean = now.copy()
    for frame in earlier:
        mean += frame.astype(np.result_type(frame.dtype, np.float32), copy=False)
    mean /= len(frames)
    detail = mean - cv2.blur(mean, (5, 5))
    noise = np.abs(detail[::4, ::4]).mean()
    is_spike = np.zeros(now.shape, bool)
    is_spike[2:-2, 2:-2] = ((detail > LEAST_SPIKE * noise) & (mean >= cv2.dilate(mean, _RING)))[2:-2, 2:-2]
    places = np.flatnonzero(is_spike)
    beside, outer = (offsets @ (now.shape[1], 1) for offsets in (_BESIDE, 2 * _AROUND))

    def height(frame: np.ndarray, offsets: np.ndarray = _HERE) -> np.ndarray:
        return frame.take(offsets[:, None] + places).mean(axis=0) - frame.take(outer[:, None] + places).mean(axis=0)

    # A line along the pan stays in place too.
    places = places[mean.take(places) - mean.take(outer[:, None] + places).max(axis=0) > height(mean) / 3]
    heights, usual = np.array([height(frame) for frame in frames]), height(mean)
    is_steady = (heights.min(axis=0) > STEADINESS * usual) & (STEADINESS * heights[0] < usual)
    is_stuck = is_steady & (height(mean, beside) < MOST_SPILL * usual)
    return np.column_stack(np.divmod(places[is_stuck], now.shape[1]))
