"""The kernel against the definition, on the very same noise. The tests and the benchmark share this."""

import numpy as np

from mclc.pseudo.kernel.colour import add_noise
from mclc.pseudo.kernel.lanes import WIDTH, allocate
from mclc.pseudo.kernel.slic import starting_grid
from mclc.pseudo.kernel.trials import clicked_clusters
from mclc.pseudo.mclc import MCLC, NOISES


def agreement(labeller: MCLC, grey: np.ndarray, clicked: np.ndarray, seed: int) -> float:
    """The share of sixteen trials in which both keep exactly the same pixels."""
    batch = allocate(3 * grey.size)
    add_noise(grey.ravel(), NOISES.index(labeller.noise), labeller.strength, seed, 0, batch)
    windows = batch.T.reshape(WIDTH, *grey.shape, 3).astype(np.float64)
    grid = starting_grid(*grey.shape, labeller.centres)
    kept = clicked_clusters(batch, grid, labeller.compactness, clicked, WIDTH).T.reshape(WIDTH, *grey.shape)
    return float(
        np.mean(
            [
                np.array_equal(labeller.clicked_cluster(window, clicked), ours)
                for window, ours in zip(windows, kept, strict=True)
            ]
        )
    )
