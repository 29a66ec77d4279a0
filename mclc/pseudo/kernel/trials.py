"""The Monte Carlo loop."""

import numpy as np

from mclc.pseudo.kernel.colour import add_noise, to_lab
from mclc.pseudo.kernel.connectivity import segments
from mclc.pseudo.kernel.lanes import WIDTH, allocate, compiled, load, store, total, where
from mclc.pseudo.kernel.slic import Grid, cluster


@compiled
def clicked_clusters(batch: np.ndarray, grid: Grid, compactness: float, clicked: np.ndarray, trials: int) -> np.ndarray:
    """(pixels, lanes): 1 where the first `trials` noisy windows have a cluster that holds a clicked pixel."""
    height, width = grid.labels.shape
    to_lab(batch, compactness)
    segment = segments(cluster(batch, grid, trials), height, width, height * width / grid.centres, trials)
    kept, in_use = allocate(height * width), load((np.arange(WIDTH) < trials).astype(np.float32), 0)
    kept[:] = 0
    for i in range(len(clicked)):
        wanted = load(segment, clicked[i, 0] * width + clicked[i, 1])
        for p in range(height * width):
            store(kept, p, where(load(segment, p) == wanted, in_use, load(kept, p)))
    return kept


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
    """How many of `count` trials keep each pixel, from trial `first` (a multiple of WIDTH) on."""
    votes, batch = np.zeros(grey.size, np.float32), allocate(3 * grey.size)
    for done in range(0, count, WIDTH):
        add_noise(grey.reshape(-1), noise, strength, seed, (first + done) // WIDTH, batch)
        kept = clicked_clusters(batch, grid, compactness, clicked, min(WIDTH, count - done))
        for p in range(grey.size):
            votes[p] += total(load(kept, p))
    return votes.reshape(grey.shape)
