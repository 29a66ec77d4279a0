"""Where a fixed camera's view has changed, from the detail of frames at half their size."""

from collections.abc import Sequence

import cv2
import numpy as np

from mclc.motion.differences import brightening, median
from mclc.support.compiling import compiled

WEAKEST_CHANGE = 3.0  # times the usual change. Noise reaches that in dozens of spots of each frame
MOST_CHANGES = 64
LIVELY = 0.98  # the quantile of the calm cells that stands for the noise
_CELL, _RIM = 8, 2


def changes_since(now: np.ndarray, earlier: Sequence[np.ndarray], gains: Sequence[float], refresh: float) -> np.ndarray:
    """(MOST_CHANGES, 3): the score, row and column of the spots that differ most, the clearest first, then NaN.

    A score is in units of the usual change. There are three `earlier` ones, the latest first. `refresh` is the mean
    change that a codec may make to a block by itself.
    """
    height, width = now.shape
    change = np.empty((height, width), np.float32)
    peaks, unrest = np.zeros((2, -(-height // _CELL), -(-width // _CELL)), np.float32)
    _compare(now, *earlier, np.array(gains, np.float32), change, peaks, unrest)
    scores = peaks / np.maximum(cv2.blur(unrest, (5, 5)), _noise(unrest, refresh) + 1e-20)

    found = np.full((MOST_CHANGES, 3), np.nan)
    cells = np.flatnonzero(scores > WEAKEST_CHANGE)
    for rank, cell in enumerate(cells[np.argsort(-scores.take(cells), kind="stable")[:MOST_CHANGES]].tolist()):
        row, column = divmod(cell, scores.shape[1])
        top, left = _CELL * row, _CELL * column
        across, down = cv2.minMaxLoc(change[top : top + _CELL, left : left + _CELL])[3]
        found[rank] = scores[row, column], 2 * (top + down), 2 * (left + across)
    return found


def _noise(unrest: np.ndarray, refresh: float) -> float:
    """Compression freezes noise, and renews it a block at a time. So the livelier cells tell its true size.

    What is livelier than a codec could make it, such as a tree or a swarm, does not count.
    """
    in_order = np.sort(unrest, axis=None)
    calm = in_order.searchsorted(max(2 * in_order[unrest.size // 2], refresh), "right")
    return float(in_order[int(LIVELY * calm)])


@compiled
def _compare(
    now: np.ndarray,
    recent: np.ndarray,
    older: np.ndarray,
    oldest: np.ndarray,
    gains: np.ndarray,
    change: np.ndarray,
    peaks: np.ndarray,
    unrest: np.ndarray,
) -> None:
    """Fill in each pixel's change, and each cell's peak of that, and its mean difference from the oldest."""
    height, width = now.shape
    first, second, third = gains[0], gains[1], gains[2]
    for row in range(len(peaks)):
        band = range(_CELL * row, min(_CELL * (row + 1), height))
        highest, sums = np.zeros(width, np.float32), np.zeros(width, np.float32)
        for y in band:
            for x in range(width):
                own = np.float32(now[y, x])
                since = own - first * recent[y, x], own - second * older[y, x], own - third * oldest[y, x]
                is_inside = (_RIM <= y < height - _RIM) & (x >= _RIM) & (x < width - _RIM)
                change[y, x] = size = max(brightening(*since), -median(*since)) * np.float32(is_inside)
                highest[x], sums[x] = max(highest[x], size), sums[x] + abs(since[2])
        for column in range(peaks.shape[1]):
            span = range(_CELL * column, min(_CELL * (column + 1), width))
            peak = total = np.float32(0)
            for x in span:
                peak, total = max(peak, highest[x]), total + sums[x]
            peaks[row, column], unrest[row, column] = peak, total / (len(band) * len(span))
