"""The partial sum of the tensor nuclear norm (Zhang and Peng, Remote Sensing 2019), with a prior for corners."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mclc.classical import CLASSICAL
from mclc.classical.algebra import Grid, OnPatches, from_spectrum, shrunk_slices, singular_values, spectrum, unit

SIDE = 40
MOST_ROUNDS = 500


@CLASSICAL.register
@dataclass(frozen=True)
class PSTNN(OnPatches):
    """Partial sum of the tensor nuclear norm (Zhang and Peng, Remote Sensing 2019), untrained"""

    def target_image(self, frame: np.ndarray) -> np.ndarray:
        grid = Grid(frame.shape, SIDE, SIDE)
        target = _separate(grid.cut(frame), grid.cut(_corner_prior(frame)))
        return grid.paste(target)


def _corner_prior(frame: np.ndarray) -> np.ndarray:
    down, across = np.gradient(_smooth(frame, 2))
    xx, xy, yy = (_smooth(product, 9) for product in (across * across, across * down, down * down))
    trace, gap = xx + yy, np.sqrt((xx - yy) ** 2 + 4 * xy**2)
    larger, smaller = (trace + gap) / 2, (trace - gap) / 2
    return unit(np.divide(larger**2 * smaller, trace, out=np.zeros_like(trace), where=trace > 0))


def _smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    from scipy import ndimage

    return ndimage.gaussian_filter(values, sigma, mode="nearest", radius=1)


def _separate(data: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The sparse part of a stack of patches."""
    # The authors' code refills the values into this shape where their model has an unfolding.
    values = singular_values(data.swapaxes(1, 2).reshape(SIDE**2, len(data)))
    rank = min(int((values >= 0.1 * values[0]).sum()), SIDE)
    sparsity, mu, enough = 0.7 / np.sqrt(SIDE * len(data)), 0.002, 1e-3 * np.linalg.norm(data)
    target, dual, weight = np.zeros_like(data), np.zeros_like(data), np.ones_like(data)
    last_count = 0
    for _ in range(MOST_ROUNDS):
        rest = data - dual / mu
        background = from_spectrum(shrunk_slices(spectrum(rest - target), partial(_shrink_tail, rank, mu)), len(data))
        target = (rest - background - sparsity / mu * weight).clip(0)
        with np.errstate(divide="ignore", over="ignore"):
            weight = rank / ((target + 0.01) * prior)
        residual, count = background + target - data, int(np.count_nonzero(target))
        if np.linalg.norm(residual) < enough or 0 < count == last_count:
            break
        dual += mu * residual
        mu, last_count = min(1.05 * mu, 1e10), count
    return target


def _shrink_tail(rank: int, mu: float, values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:, :rank], (values[:, rank:] - 1 / mu).clip(0)], axis=1)
