"""One mean-field step of the dense CRF, with exact sums where pydensecrf uses a lattice."""

import numpy as np

from mclc.pseudo.kernel import potts
from mclc.pseudo.kernel.lanes import WIDTH, allocate, compiled, exp, lanes, load, store, total


@compiled
def _gaussian(count: int, sigma: float) -> np.ndarray:
    tail = np.exp(-0.5 * (np.arange(count) / sigma) ** 2)
    weights = np.empty((count, count), np.float32)
    for i in range(count):
        for j in range(count):
            weights[i, j] = tail[abs(i - j)]
    return weights


@compiled
def _blur_lines(source: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Blur each line of a plane and write the plane transposed, so that two calls blur both ways."""
    length = len(weights)
    lines = len(source) // length
    for line in range(lines):
        for i in range(0, length, 4):  # four sums at a time, because one would wait on itself
            i1, i2, i3 = min(i + 1, length - 1), min(i + 2, length - 1), min(i + 3, length - 1)
            sum0 = sum1 = sum2 = sum3 = lanes(0.0)
            for j in range(length):
                value = load(source, line * length + j)
                sum0, sum1 = sum0 + value * weights[i, j], sum1 + value * weights[i1, j]
                sum2, sum3 = sum2 + value * weights[i2, j], sum3 + value * weights[i3, j]
            for place, blurred in ((i, sum0), (i1, sum1), (i2, sum2), (i3, sum3)):
                store(out, place * lines + line, blurred)


@compiled
def _bilateral(values: np.ndarray, affinity: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Σ_j k(i, j) values[j], where k is Gaussian in space and, in grey level, the dot product of `affinity` rows."""
    plane, turned, result = allocate(len(values)), allocate(len(values)), np.zeros_like(values)
    for base in range(0, len(affinity), len(values)):
        for p in range(len(values)):
            store(plane, p, load(affinity, base + p) * values[p])
        _blur_lines(plane, columns, turned)
        _blur_lines(turned, rows, plane)
        for p in range(len(values)):
            result[p] += total(load(plane, p) * load(affinity, base + p))
    return result


@compiled
def _bilateral_message(lean: np.ndarray, grey: np.ndarray) -> np.ndarray:
    rows, columns = _gaussian(grey.shape[0], potts.BILATERAL_SPACE), _gaussian(grey.shape[1], potts.BILATERAL_SPACE)
    affinity = _grey_affinity(grey.reshape(-1))
    norm = np.float32(1) / np.sqrt(_bilateral(np.ones_like(lean), affinity, rows, columns))
    return norm * _bilateral(norm * lean, affinity, rows, columns)


@compiled
def _smooth_down(plane: np.ndarray) -> np.ndarray:
    """The smoothness kernel, normalisation included, splits by axis. This does one, and transposes."""
    weights = _gaussian(len(plane), potts.SMOOTH_SPACE)
    norm = np.array([1 / np.sqrt(row.sum()) for row in weights])
    result = np.zeros_like(plane)
    for i in range(len(plane)):
        for j in range(max(i - 5 * potts.SMOOTH_SPACE, 0), min(i + 5 * potts.SMOOTH_SPACE, len(plane))):
            weight, source, out = np.float32(norm[i] * weights[i, j] * norm[j]), plane[j], result[i]
            for x in range(len(out)):
                out[x] += weight * source[x]
    return result.T.copy()


@compiled
def _grey_affinity(grey: np.ndarray) -> np.ndarray:
    """Each pixel's nearness to evenly spaced levels. Two narrower Gaussians multiply and sum to the wanted one."""
    sigma = potts.BILATERAL_COLOUR / 255 / np.sqrt(3)  # grey differs in all three channels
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
    """The mask that one step of the dense CRF makes of a probability map."""
    height, width = grey.shape
    target = np.minimum(np.maximum(probability.reshape(-1), np.float32(potts.FLOOR)), np.float32(1 - potts.FLOOR))
    lean = np.float32(2) * target - np.float32(1)  # Q(target) - Q(background)
    smooth = _smooth_down(_smooth_down(lean.reshape(height, width))).reshape(-1)
    push = potts.SMOOTH_WEIGHT * smooth + potts.BILATERAL_WEIGHT * _bilateral_message(lean, grey)
    return (target * np.exp(push) > 1 - target).reshape(height, width)
