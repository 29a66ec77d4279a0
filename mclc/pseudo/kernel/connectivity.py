"""SLIC's connectivity step for one trial, on a grid with a border of one cell all round."""

import numpy as np

from mclc.pseudo.kernel.lanes import compiled

BORDER = -(2**30)
_index = np.uintp  # an unsigned index spares numba the test for a negative one


@compiled
def merge_fragments(cells: np.ndarray, stride: int, mean_size: float, queue: np.ndarray) -> None:
    """Turn cluster numbers k, stored as -1 - k, into segment numbers from 1, in place.

    Segments are flooded in raster order. One below half the mean size joins the numbered neighbour that its
    flood met last, which is the rule scikit-image follows.
    """
    smallest, largest = int(0.5 * mean_size), int(3 * mean_size)
    number = 1
    for start in range(stride, len(cells) - stride):
        cluster = cells[_index(start)]
        if cluster > 0 or cluster == BORDER:
            continue
        cells[_index(start)], queue[0] = number, start
        head, size = 0, 1
        while head < size < largest:
            cell = queue[_index(head)]
            head += 1
            for neighbour in (cell + 1, cell - 1, cell + stride, cell - stride):
                value = cells[_index(neighbour)]
                joins = (value == cluster) & (size < largest)  # without branches: they would be mispredicted
                cells[_index(neighbour)] = number if joins else value
                queue[_index(size)] = neighbour
                size += joins
        if size >= smallest:
            number += 1
            continue
        host = _last_neighbour(cells, stride, queue, size, number)
        for i in range(size):
            cells[_index(queue[i])] = host


@compiled
def _last_neighbour(cells: np.ndarray, stride: int, queue: np.ndarray, size: int, number: int) -> int:
    for i in range(size - 1, -1, -1):
        cell = queue[_index(i)]
        for neighbour in (cell - stride, cell + stride, cell - 1, cell + 1):
            if 0 < cells[_index(neighbour)] != number:
                return cells[_index(neighbour)]
    return 1
