"""The methods' inner loops, compiled. Each replaces a dozen passes over arrays that do not fit the cache."""

import numpy as np

from mclc.support.compiling import compiled

TOP = 9


@compiled
def mean_of_largest(padded: np.ndarray, side: int) -> np.ndarray:
    """The mean of the nine largest values in each square of `side`."""
    height, width = padded.shape[0] - side + 1, padded.shape[1] - side + 1
    result = np.empty((height, width))
    in_column = np.empty((TOP, padded.shape[1]))  # sorted, for each column of a row of squares
    in_square = np.empty((TOP, width))
    for y in range(height):
        in_column[:] = -np.inf
        for row in range(side):
            _insert(in_column, padded[y + row].copy(), 0)
        in_square[:] = -np.inf
        for shift in range(side):
            for rank in range(min(side, TOP)):
                _insert(in_square, in_column[rank, shift : shift + width].copy(), rank)
        result[y] = in_square.sum(axis=0) / TOP
    return result


@compiled
def _insert(ranks: np.ndarray, values: np.ndarray, first: int) -> None:
    """Sort one more value into each column of `ranks`, knowing that `first` of them are at least as large."""
    for rank in range(first, len(ranks)):
        row = ranks[rank]
        for x in range(len(values)):
            row[x], values[x] = max(row[x], values[x]), min(row[x], values[x])


@compiled
def ipi_step(
    data: np.ndarray,
    now: tuple[np.ndarray, np.ndarray],
    before: tuple[np.ndarray, np.ndarray],
    momentum: float,
    by: float,
) -> tuple[np.ndarray, np.ndarray, int]:
    """One accelerated step on (background, target), all flat. The new target overwrites the one before.

    Returns what the new background is to be shrunk from, P - Q + T of the stopping rule, and the target's non-zeros.
    """
    unshrunk, remainder, count = before[0], np.empty_like(data), 0
    for i in range(len(data)):
        p = now[0][i] + momentum * (now[0][i] - before[0][i])
        q = now[1][i] + momentum * (now[1][i] - before[1][i])
        residual = (p + q - data[i]) / 2
        target = q - residual - min(max(q - residual, -by), by)
        unshrunk[i], before[1][i], remainder[i] = p - residual, target, p - q + target
        count += target != 0
    return unshrunk, remainder, count


@compiled
def nram_step(
    data: np.ndarray,
    background: np.ndarray,
    target: np.ndarray,
    edges: np.ndarray,
    dual: np.ndarray,
    mu: float,
    beta: float,
) -> float:
    """Update target, edges and multiplier in place, a patch a row. Returns the norm of the residual."""
    squares = 0.0
    for patch in range(len(data)):
        d, b, t, e, y = data[patch], background[patch], target[patch], edges[patch], dual[patch]
        length = 0.0
        for i in range(len(d)):
            rest = d[i] - b[i] - y[i] / mu
            q = rest - e[i]
            weight = 0.4 / (abs(q) + 0.04)
            t[i] = max(q - weight / mu, 0) + min(q + weight, 0)  # the authors' code has no mu in the second
            e[i] = rest - t[i]
            length += e[i] ** 2
        scale = max(1 - beta / (mu * np.sqrt(length)), 0) if length else 0.0
        for i in range(len(d)):
            e[i] *= scale
            residual = b[i] + t[i] + e[i] - d[i]
            y[i] += mu * residual
            squares += residual**2
    return np.sqrt(squares)


@compiled
def median_of_patches(patches: np.ndarray, corners: np.ndarray, height: int, width: int, most: int) -> np.ndarray:
    """For each pixel, the median of the up to `most` patches that cover it; 0 where none does."""
    values, counts = np.empty((height, width, most)), np.zeros((height, width), np.int64)
    for patch in range(len(patches)):
        top, left = corners[patch]
        for y in range(top, top + patches.shape[1]):
            for x in range(left, left + patches.shape[2]):
                values[y, x, counts[y, x]] = patches[patch, y - top, x - left]
                counts[y, x] += 1
    result = np.zeros((height, width))
    for y in range(height):
        for x in range(width):
            own = values[y, x, : counts[y, x]]
            if own.any():
                result[y, x] = np.median(own)
    return result
