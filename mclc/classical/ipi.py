"""The infrared patch-image model (Gao et al., TIP 2013): patches are a low-rank background plus a sparse target."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mclc.classical import CLASSICAL
from mclc.classical.algebra import Grid, OnPatches, shrunk, singular_values, soft, unit

SIDE, STEP = 50, 10
MOST_ROUNDS = 1000


@CLASSICAL.register
@dataclass(frozen=True)
class IPI(OnPatches):
    """Low-rank and sparse patches (Gao et al., TIP 2013), untrained"""

    def target_image(self, frame: np.ndarray) -> np.ndarray:
        from mclc.classical._loops import median_of_patches

        grid = Grid(frame.shape, SIDE, STEP, to_the_edge=False)
        data = unit(grid.cut(frame)).reshape(-1, SIDE**2)  # a patch a row
        target = _separate(data, sparsity=max(frame.shape) ** -0.5).reshape(-1, SIDE, SIDE)
        return median_of_patches(target, np.array(grid.corners), *frame.shape, (SIDE // STEP) ** 2)


def _separate(data: np.ndarray, sparsity: float) -> np.ndarray:
    """The sparse part, by accelerated proximal gradient with the authors' stopping rules."""
    from mclc.classical._loops import ipi_step

    values = singular_values(data)
    mu, least_mu = values[1], 0.005 * values[3]
    now, before = ((np.zeros(data.size), np.zeros(data.size)) for _ in range(2))  # each (background, target)
    pace = pace_before = 1.0
    last_rank = steady_rounds = count_when_steady = 0
    for _ in range(MOST_ROUNDS):
        unshrunk, remainder, count = ipi_step(data.ravel(), now, before, (pace_before - 1) / pace, sparsity * mu / 2)
        background, rank = shrunk(unshrunk.reshape(data.shape), partial(soft, by=mu / 2), floor=mu / 2)
        now, before = (background.ravel(), before[1]), now
        mu = max(0.9 * mu, least_mu)
        pace, pace_before = (1 + np.sqrt(1 + 4 * pace**2)) / 2, pace
        steady_rounds = steady_rounds + 1 if rank == last_rank else 0
        if rank != last_rank:
            last_rank, count_when_steady = rank, count
        is_steady = steady_rounds > 10 and abs(count - count_when_steady) < 20
        change = np.linalg.norm(np.subtract(remainder, now[0], out=remainder)) / np.sqrt(2)
        size = np.hypot(np.linalg.norm(now[0]), np.linalg.norm(now[1]))
        if is_steady or rank > 0.3 * min(data.shape) or change <= 1e-6 * max(1, size):
            break
    return now[1]
