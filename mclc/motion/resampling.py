"""Linear resampling that is quick for a camera's small turns.

Along a row, the source then keeps to the same two rows and the same shift for a long stretch. So a stretch is read
in order, many pixels at a time, where OpenCV looks up each by itself.
"""

import math

import cv2
import numpy as np

from mclc.motion.registration import is_identity
from mclc.support.compiling import compiled

MOST_TURN = 0.02  # or zoom. Beyond it the stretches are too short to pay


def rough_warp(values: np.ndarray, transform: np.ndarray) -> np.ndarray:
    """As `registration.warp`, but linear, for float32, and right only within the `overlap`."""
    if is_identity(transform):
        return values
    if np.abs(transform[:2, 0] - (1, 0)).sum() > MOST_TURN:
        return cv2.warpAffine(values, transform[:2], values.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    warped = np.zeros_like(values)
    _in_stretches(values, np.ascontiguousarray(transform, np.float64), warped)
    return warped


@compiled
def _in_stretches(values: np.ndarray, transform: np.ndarray, warped: np.ndarray) -> None:
    height, width = values.shape
    zoom, turn = transform[0, 0] - 1, transform[1, 0]
    for y in range(height):
        x = 0
        while x < width:
            shift = zoom * x + transform[0, 1] * y + transform[0, 2]
            source_y = turn * x + transform[1, 1] * y + transform[1, 2]
            whole_shift, row = math.floor(shift), math.floor(source_y)
            end = x + min(_steps_within(shift - whole_shift, zoom, width), _steps_within(source_y - row, turn, width))
            start, stop = max(x, -whole_shift), min(end, width, width - 1 - whole_shift)
            if 0 <= row < height - 1 and start < stop:
                across, down = shift - whole_shift + zoom * (start - x), source_y - row + turn * (start - x)
                upper, lower = values[row, start + whole_shift :], values[row + 1, start + whole_shift :]
                _blend(upper, lower, across, zoom, down, turn, warped[y, start:stop])
            x = end


@compiled
def _steps_within(fraction: float, step: float, most: int) -> int:
    """For how many pixels a fraction stays between 0 and 1, if it changes by this step."""
    room = 1 - fraction if step > 0 else fraction
    return most if abs(step) * most <= room else int(room / abs(step)) + 1


@compiled
def _blend(
    upper: np.ndarray, lower: np.ndarray, across: float, zoom: float, down: float, turn: float, into: np.ndarray
) -> None:
    for at in range(len(into)):
        steps = np.float32(np.int32(at))
        right, below = np.float32(across) + np.float32(zoom) * steps, np.float32(down) + np.float32(turn) * steps
        top = upper[at] + right * (upper[at + 1] - upper[at])
        bottom = lower[at] + right * (lower[at + 1] - lower[at])
        into[at] = top + below * (bottom - top)
