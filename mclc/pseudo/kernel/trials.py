"""The Monte Carlo loop."""

from functools import lru_cache

import numpy as np
from skimage.util import regular_grid

from mclc.pseudo.kernel.colour import add_noise, to_lab
from mclc.pseudo.kernel.connectivity import BORDER, merge_fragments
from mclc.pseudo.kernel.lanes import WIDTH, allocate, compiled
from mclc.pseudo.kernel.slic import cluster

Grid = tuple[np.ndarray, int, tuple[int, int]]


@lru_cache(maxsize=4096)
def starting_grid(height: int, width: int, centres: int) -> Grid:
    """The (row, column) of each starting centre, the step S, and how far a centre searches along each axis."""
    _, rows, columns = regular_grid((1, height, width), centres)
    starts = [(y, x) for y in range(height)[rows] for x in range(width)[columns]]
    _, down, across = regular_grid((1, height, width), len(starts))  # scikit-image asks again, with the true count
    return (
        np.array(starts),
        int(max(rows.step or 1, columns.step or 1)),
        (2 * int(down.step or 1), 2 * int(across.step or 1)),
    )


@compiled
def clicked_clusters(batch: np.ndarray, grid: Grid, compactness: float, clicked: np.ndarray, out: np.ndarray) -> None:
    """For the first len(out) noisy windows of `batch`, mark in `out` the clusters that hold a clicked pixel."""
    trials, height, width = out.shape
    to_lab(batch, compactness)
    labels = cluster(batch, height, width, *grid)
    stride = width + 1  # one border column serves both sides
    cells = np.full((height + 2) * stride, BORDER, np.int32)
    queue = np.empty(height * width + 1, np.int64)
    for trial in range(trials):
        for y in range(height):
            row, source = cells[(y + 1) * stride :], labels[y * width :]
            for x in range(width):
                row[x] = -1 - np.int32(source[x, trial])
        merge_fragments(cells, stride, height * width / len(grid[0]), queue)
        out[trial] = 0
        for i in range(len(clicked)):
            segment = cells[(clicked[i, 0] + 1) * stride + clicked[i, 1]]
            for y in range(height):
                row, marks = cells[(y + 1) * stride :], out[trial, y]
                for x in range(width):
                    marks[x] |= row[x] == segment


@compiled
def run_trials(
    grey: np.ndarray,
    clicked: np.ndarray,
    grid: Grid,
    compactness: float,
    noise: int,
    strength: float,
    seed: int,
    first: int,
    count: int,
) -> np.ndarray:
    """The clicked cluster in `count` trials, from trial `first` (a multiple of WIDTH) on: (count, height, width)."""
    out = np.empty((count, *grey.shape), np.uint8)
    batch = allocate(3 * grey.size)
    for done in range(0, count, WIDTH):
        add_noise(grey.reshape(-1), noise, strength, seed, (first + done) // WIDTH, batch)
        clicked_clusters(batch, grid, compactness, clicked, out[done : done + WIDTH])
    return out
