"""Stuck and warm pixels. They travel with the camera, so against the scene they move as a target would."""

from collections.abc import Sequence

import cv2
import numpy as np

from mclc.support.compiling import compiled

LEAST_PAN = 1.0  # pixels
LEAST_SPIKE = 3.5  # times the mean fine detail of all the frames' mean
MOST_SPILL = 0.2  # of a spike, in the four pixels beside it; optics spread more than that
STEADINESS = 0.4  # the least height in any one frame, as a share of the usual
_BOX = np.full(5, 1 / 5, np.float32)
_AROUND = np.argwhere([[1, 1, 1], [1, 0, 1], [1, 1, 1]]) - 1


def stuck_pixels(frames: Sequence[np.ndarray], transform: np.ndarray) -> np.ndarray:
    """(n, 2): the rows and columns that are a bright spike in each of these float32 frames, the latest first.

    `transform` leads to the earliest. While the camera stands still, none can be told from a fixed light.
    """
    if np.abs(transform - np.eye(3)).max() < LEAST_PAN:
        return np.empty((0, 2), dtype=int)
    total = frames[0] + frames[1]
    for frame in frames[2:]:
        total += frame
    smooth = cv2.sepFilter2D(total, -1, _BOX, _BOX)
    noise = np.abs(total[::4, ::4] - smooth[::4, ::4]).mean()
    is_spike = np.zeros(total.shape, bool)
    _mark_spikes(total, smooth, LEAST_SPIKE * noise, is_spike)
    places = np.flatnonzero(is_spike)
    outer = (2 * _AROUND @ (total.shape[1], 1))[:, None] + places
    heights = np.array([frame.take(places) - frame.take(outer).mean(axis=0) for frame in frames])
    usual = heights.mean(axis=0)
    is_steady = (heights.min(axis=0) > STEADINESS * usual) & (STEADINESS * heights[0] < usual)
    return np.column_stack(np.divmod(places[is_steady], total.shape[1]))


@compiled
def _mark_spikes(values: np.ndarray, smooth: np.ndarray, least: float, is_spike: np.ndarray) -> None:
    for y in range(values.shape[0]):
        for x in range(values.shape[1]):
            if values[y, x] - smooth[y, x] > least and 2 <= y < values.shape[0] - 2 and 2 <= x < values.shape[1] - 2:
                is_spike[y, x] = _is_spike(values, y, x)


@compiled
def _is_spike(values: np.ndarray, y: int, x: int) -> bool:
    peak, ground, highest = values[y, x], 0.0, -np.inf
    for down, across in _AROUND:
        if values[y + down, x + across] > peak:
            return False
        outer = values[y + 2 * down, x + 2 * across]
        ground, highest = ground + outer / len(_AROUND), max(highest, outer)
    beside = (values[y - 1, x] + values[y + 1, x] + values[y, x - 1] + values[y, x + 1]) / 4
    stands_alone = peak - highest > (peak - ground) / 3  # a line along the pan stays in place too
    return stands_alone and beside - ground < MOST_SPILL * (peak - ground)
