"""What a map holds in each of its square cells, from one pass over it."""

from typing import NamedTuple

import numpy as np

from mclc.support.compiling import compiled

CELL = 4  # pixels


class Cells(NamedTuple):
    """Each has a value for each whole cell."""

    highest: np.ndarray
    largest: np.ndarray  # in size, whatever the sign
    mean_size: np.ndarray


def cells_of(values: np.ndarray) -> Cells:
    cells = np.empty((3, values.shape[0] // CELL, values.shape[1] // CELL), np.float32)
    _summarise(np.ascontiguousarray(values, np.float32), *cells)
    return Cells(*cells)


@compiled
def _summarise(values: np.ndarray, highest: np.ndarray, largest: np.ndarray, mean_size: np.ndarray) -> None:
    for row in range(highest.shape[0]):
        for column in range(highest.shape[1]):
            high, large, total = np.float32(-np.inf), np.float32(0), np.float32(0)
            for y in range(CELL):
                for x in range(CELL):
                    value = values[CELL * row + y, CELL * column + x]
                    high, large, total = max(high, value), max(large, abs(value)), total + abs(value)
            highest[row, column], largest[row, column] = high, large
            mean_size[row, column] = total / np.float32(CELL**2)
