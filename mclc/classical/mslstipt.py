"""Multiple subspace learning on a patch tensor (Sun, Yang and An, TGRS 2021).

Its authors stack six consecutive frames. This takes the one frame alone, as single-frame sets require.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mclc.classical import CLASSICAL, Classical
from mclc.classical.algebra import adjoint, from_spectrum, shrunk_slices, soft, spectrum

SIDE = 100
POWER = 0.8  # of the Schatten norm


@CLASSICAL.register
@dataclass(frozen=True)
class MSLSTIPT(Classical):
    """A background from a learned tensor dictionary (Sun et al., TGRS 2021), untrained"""

    def response(self, frame: np.ndarray) -> np.ndarray:
        whole = np.pad(frame / 255, [(0, -side % SIDE) for side in frame.shape], "edge")
        rows, columns = (side // SIDE for side in whole.shape)
        strip = whole.reshape(rows, SIDE, -1).swapaxes(0, 1)  # all tiles side by side
        data = np.ascontiguousarray(strip.reshape(SIDE, SIDE, rows * columns).swapaxes(0, 1))  # (slices, SIDE, tiles)
        target = _separate(data, _dictionary(_low_rank_part(data)))
        restored = target.swapaxes(0, 1).reshape(SIDE, rows, -1).swapaxes(0, 1).reshape(whole.shape)
        return restored[: frame.shape[0], : frame.shape[1]]


def _low_rank_part(data: np.ndarray) -> np.ndarray:
    """The spectrum of the background that tensor robust PCA gives."""
    sparsity, mu = (SIDE * data.shape[2]) ** -0.5, 1e-4
    background, sparse, dual = np.zeros((3, *data.shape))
    for _ in range(800):
        before, rest = (background, sparse), data - dual / mu
        slices = shrunk_slices(spectrum(rest - sparse), partial(soft, by=1 / mu))
        background = from_spectrum(slices, SIDE)
        sparse = soft(rest - background, sparsity / mu)
        residual = background + sparse - data
        if _is_below(1e-8, residual) and _is_below(1e-8, background - before[0], sparse - before[1]):
            break
        dual += mu * residual
        mu = min(1.2 * mu, 1e10)
    return slices


def _dictionary(slices: np.ndarray) -> np.ndarray:
    """Each slice's leading left vectors, scaled by their singular values and padded with zeros."""
    vectors, values, _ = np.linalg.svd(slices, full_matrices=False)
    counts = np.array([_atoms(own[own > 1e-12 * values.max()]) for own in values])
    kept = values * (np.arange(values.shape[1]) < counts[:, None])
    return (vectors * kept[:, None])[..., : max(counts.max(), 1)]


def _atoms(values: np.ndarray) -> int:
    """How many values come before a sharp drop."""
    if len(values) <= 2:
        return len(values)
    drops = values[:-2] / values[1:-1]
    count = int(np.argmax(drops > 50)) + 1 if drops.max() > 50 else len(values)
    stands_out = len(drops) * drops.max() > 20 * (drops.sum() - drops.max())
    return min(count, int(drops.argmax()) + 1) if stands_out else count


def _separate(data: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """The sparse part. The codes Z and J and their multiplier stay spectra, where the products are taken."""
    sparsity, beta = (SIDE * max(SIDE, data.shape[2])) ** -0.5, 1e-4
    inverse = 1 / ((np.abs(atoms) ** 2).sum(axis=1) + 1)[..., None]
    projection = np.ascontiguousarray(adjoint(atoms))
    code, twin, code_dual = np.zeros((3, len(atoms), atoms.shape[2], data.shape[2]), dtype=complex)
    background, target, dual = np.zeros((3, *data.shape))
    for _ in range(200):
        before, rest = (code, twin, target), data + dual / beta
        code = shrunk_slices(twin - code_dual / beta, partial(_shrink_schatten, beta))
        target = soft(rest - background, sparsity / beta)
        twin = inverse * (code + code_dual / beta + projection @ spectrum(rest - target))
        background = from_spectrum(atoms @ twin, SIDE)
        residual = data - background - target
        if _is_below(1e-4, residual) and _is_below(1e-4, target - before[2]):
            changes = code - twin, code - before[0], twin - before[1]
            if _is_below(1e-4, *(from_spectrum(change, SIDE) for change in changes)):
                break
        code_dual += beta * (code - twin)
        dual += beta * residual
        beta = min(1.1 * beta, 1e8)
    return target


def _shrink_schatten(beta: float, values: np.ndarray) -> np.ndarray:
    """Generalised soft thresholding, with weights that follow the values."""
    result = values
    for _ in range(3):
        weight = 0.01 / (beta * (result ** (1 / POWER) + 2.0**-52))
        base = 2 * weight * (1 - POWER)
        survives = values > base ** (1 / (2 - POWER)) + POWER * weight * base ** ((POWER - 1) / (2 - POWER))
        result = np.zeros_like(values)
        kept = values[survives]
        for _ in range(2):
            kept = values[survives] - POWER * weight[survives] * kept ** (POWER - 1)
        result[survives] = kept
    return result


def _is_below(limit: float, *arrays: np.ndarray) -> bool:
    return all(-limit < array.min() and array.max() < limit for array in arrays)
