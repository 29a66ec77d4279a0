"""Non-convex rank approximation (Zhang et al., Remote Sensing 2018): background, target and strong edges."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mclc.classical import CLASSICAL
from mclc.classical.algebra import Grid, OnPatches, shrunk, unit

SIDE, STEP = 50, 10
GAMMA = 0.002
MOST_ROUNDS = 1000


@CLASSICAL.register
@dataclass(frozen=True)
class NRAM(OnPatches):
    """Non-convex rank approximation (Zhang et al., Remote Sensing 2018), untrained"""

    def target_image(self, frame: np.ndarray) -> np.ndarray:
        from mclc.classical._loops import nram_step

        grid = Grid(frame.shape, SIDE, STEP)
        data = unit(grid.cut(frame)).reshape(-1, SIDE**2)  # a patch a row
        target, edges, dual = np.zeros((3, *data.shape))
        mu, beta = 3 * np.sqrt(max(data.shape)), 3 / np.sqrt(min(data.shape))
        values, enough = np.zeros(min(data.shape)), 1e-7 * np.linalg.norm(data)
        for _ in range(MOST_ROUNDS):
            background, _ = shrunk(data - target - edges - dual / mu, partial(_settle, values, mu))
            if nram_step(data, background, target, edges, dual, mu, beta) < enough:
                break
            mu *= 1.1
        return grid.paste(target)


def _settle(values: np.ndarray, mu: float, unshrunk: np.ndarray) -> np.ndarray:
    """The background's singular values. They start from the last round's, and are changed in place."""
    for _ in range(100):
        new = (unshrunk - (1 + GAMMA) * GAMMA / (mu * (GAMMA + values) ** 2)).clip(0)
        change = ((new - values) ** 2).sum()
        values[:] = new
        if change < 1e-6:
            break
    return values
