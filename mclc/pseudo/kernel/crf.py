"""One mean-field step of the dense CRF, with exact sums where pydensecrf uses a lattice."""

import numpy as np

from mclc.pseudo.crf import BILATERAL_COLOUR, BILATERAL_SPACE, BILATERAL_WEIGHT, FLOOR, SMOOTH_SPACE, SMOOTH_WEIGHT
from mclc.pseudo.kernel.lanes import WIDTH, allocate, compiled, exp, lanes, load, store


@compiled
def _gaussian(count: int, sigma: float) -> np.ndarray:
    tail = np.exp(-0.5 * (np.arange(count) / sigma) ** 2)
    weights = np.empty((count, count), np.float32)
    for i in range(count):
        for j in range(count):
            weights[i, j] = tail[abs(i - j)]
    return weights


@compiled
def _filter(values: np.ndarray, affinity: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Σ_j k(i, j) values[j], where k is Gaussian in space and, in grey level, the dot product of `affinity` rows."""
    height, width = len(rows), len(columns)
    groups = len(affinity) // (height * width)
    along_rows, result = allocate(height * width), allocate(height * width)
    result[:] = 0
    for group in range(groups):
        base = group * height * width
        for y in range(height):
            for x in range(width):
                total = lanes(0.0)
                for j in range(width):
                    p = y * width + j
                    total += load(affinity, base + p) * (columns[x, j] * values[p])
                store(along_rows, y * width + x, total)
        for y in range(height):
            for x in range(width):
                total, p = lanes(0.0), y * width + x
                for j in range(height):
                    total += load(along_rows, j * width + x) * rows[y, j]
                store(result, p, load(result, p) + total * load(affinity, base + p))
    return result.sum(axis=1)


@compiled
def _message(lean: np.ndarray, affinity: np.ndarray, height: int, width: int, sigma: float) -> np.ndarray:
    rows, columns = _gaussian(height, sigma), _gaussian(width, sigma)
    norm = np.float32(1) / np.sqrt(_filter(np.ones_like(lean), affinity, rows, columns))
    return norm * _filter(norm * lean, affinity, rows, columns)


@compiled
def _grey_affinity(grey: np.ndarray) -> np.ndarray:
    """Each pixel's nearness to evenly spaced levels. Two narrower Gaussians multiply and sum to the wanted one."""
    sigma = BILATERAL_COLOUR / 255 / np.sqrt(3)  # grey differs in all three channels
    lowest = grey.min() - 2 * sigma
    groups = int((grey.max() + 2 * sigma - lowest) / sigma) // WIDTH + 1
    levels = (lowest / sigma + np.arange(groups * WIDTH)).astype(np.float32)
    affinity = allocate(groups * grey.size)
    for group in range(groups):
        for p in range(grey.size):
            offset = load(levels, group) - grey[p] / sigma
            store(affinity, group * grey.size + p, exp(0.0 - offset * offset))
    return affinity


@compiled
def refine(grey: np.ndarray, probability: np.ndarray) -> np.ndarray:
    height, width = grey.shape
    target = np.minimum(np.maximum(probability.reshape(-1), np.float32(FLOOR)), np.float32(1 - FLOOR))
    lean = np.float32(2) * target - np.float32(1)  # Q(target) - Q(background)
    alike = allocate(grey.size)
    alike[:] = 1
    push = SMOOTH_WEIGHT * _message(lean, alike, height, width, SMOOTH_SPACE)
    push += BILATERAL_WEIGHT * _message(lean, _grey_affinity(grey.reshape(-1)), height, width, BILATERAL_SPACE)
    return (target * np.exp(push) > 1 - target).reshape(height, width)
