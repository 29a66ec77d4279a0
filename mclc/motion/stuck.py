"""Stuck pixels. They travel with the camera, so against the scene they move as a target would."""

from collections.abc import Sequence

import cv2
import numpy as np

LEAST_PAN = 1.0  # pixels
LEAST_SPIKE = 4  # times the frame's mean fine detail
MOST_SPILL = 0.12  # of a spike, in the four pixels beside it; optics spread more than that
_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_AROUND = np.argwhere(_RING) - 1
_BESIDE = _AROUND[np.abs(_AROUND).sum(axis=1) == 1]


def stuck_pixels(now: np.ndarray, earlier: Sequence[np.ndarray], transform: np.ndarray) -> np.ndarray:
    """(n, 2): the rows and columns that are a lone bright spike in the float32 frame, and in each earlier one too.

    `transform` leads to the earliest. While the camera stands still, none can be told from a fixed light.
    """
    if np.abs(transform - np.eye(3)).max() < LEAST_PAN:
        return np.empty((0, 2), dtype=int)
    spikes = now - cv2.dilate(now, _RING)
    least = LEAST_SPIKE * np.abs(now - cv2.blur(now, (3, 3))).mean()
    places = np.argwhere(spikes[2:-2, 2:-2] > least) + 2
    heights = spikes[tuple(places.T)]
    spill = _values(now, places, _BESIDE).mean(axis=1) - _values(now, places, 2 * _AROUND).mean(axis=1)
    is_stuck = spill < MOST_SPILL * heights
    for frame in earlier:
        is_stuck &= frame[tuple(places.T)] - _values(frame, places, _AROUND).max(axis=1) > heights / 2
    return places[is_stuck]


def _values(frame: np.ndarray, places: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    rows, columns = np.moveaxis(places[:, None] + offsets, 2, 0)
    return frame[rows, columns].astype(np.float64)
