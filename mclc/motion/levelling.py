"""Taking out of a difference what is the camera's doing: its broad changes, and its stripes."""

import cv2
import numpy as np

from mclc.motion.cells import CELL
from mclc.support.compiling import compiled

SAMPLES = 64  # along a side, for a statistic
_SMOOTH = (7, 7)  # cells; broader changes are the camera's or the weather's


def level(difference: np.ndarray, seen: np.ndarray, stand_in: np.ndarray) -> None:
    """In place. Only pixels where `seen` is 1 count, and the others become the `stand_in`'s."""
    broad = _local_mean(difference, seen)
    # A sensor's stripes stay with it, so they seem to move when the scene is held still.
    down, across = (max(side // SAMPLES, 1) for side in difference.shape)
    of_columns = _medians(cv2.transpose((difference[::down] - broad[::down]) * seen[::down]))
    of_rows = _medians((difference[:, ::across] - broad[:, ::across] - of_columns[::across]) * seen[:, ::across])
    _subtract(difference, broad, of_columns, of_rows, seen, stand_in)


def _local_mean(difference: np.ndarray, seen: np.ndarray) -> np.ndarray:
    means, is_whole = np.zeros((2, *(max(side // CELL, 1) for side in seen.shape)), np.float32)
    _average_whole_cells(difference, seen, means, is_whole)
    return cv2.resize(cv2.blur(means, _SMOOTH) / np.maximum(cv2.blur(is_whole, _SMOOTH), 1e-3), seen.shape[::-1])


def _medians(lines: np.ndarray) -> np.ndarray:
    """Of each line, which is sorted in place. In a mean, a large target would leave a trace."""
    lines.sort()
    return lines[:, lines.shape[1] // 2].copy()


@compiled
def _average_whole_cells(values: np.ndarray, seen: np.ndarray, means: np.ndarray, is_whole: np.ndarray) -> None:
    for row in range(values.shape[0] // CELL):
        for column in range(values.shape[1] // CELL):
            total = count = np.float32(0)
            for y in range(CELL):
                for x in range(CELL):
                    total += values[CELL * row + y, CELL * column + x]
                    count += np.float32(seen[CELL * row + y, CELL * column + x])
            is_whole[row, column] = whole = np.float32(count == CELL**2)
            means[row, column] = whole * total / np.float32(CELL**2)


@compiled
def _subtract(
    difference: np.ndarray,
    broad: np.ndarray,
    of_columns: np.ndarray,
    of_rows: np.ndarray,
    seen: np.ndarray,
    stand_in: np.ndarray,
) -> None:
    for y in range(difference.shape[0]):
        of_row = of_rows[y]
        for x in range(difference.shape[1]):
            own, other = difference[y, x] - broad[y, x] - of_columns[x] - of_row, stand_in[y, x]
            difference[y, x] = own if seen[y, x] else other
