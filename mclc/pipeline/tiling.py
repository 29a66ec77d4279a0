"""Frames too large for one pass. Tiles are blended into one map before any target is looked for."""

import math
from collections.abc import Callable, Iterator

import numpy as np

TILE = 1024
OVERLAP = 128
_ALIGNMENT = 32  # tiles start where every network's pooling grid does


def tiled(shape: tuple[int, ...], predict: Callable[[slice, slice], np.ndarray], tile: int = TILE) -> np.ndarray:
    """One probability map for a frame of any size, blended from overlapping tiles.

    Args:
        shape: The frame's.
        predict: Gives the probability in the given rows and columns.
        tile: The longest side that `predict` is asked for.
    """
    if max(shape) <= tile:
        return predict(slice(None), slice(None))
    probability = np.zeros(shape, dtype=np.float32)
    for rows, row_weights in _spans(shape[0], tile):
        for columns, column_weights in _spans(shape[1], tile):
            probability[rows, columns] += predict(rows, columns) * row_weights[:, None] * column_weights
    return probability.clip(0, 1, out=probability)


def _spans(length: int, tile: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Weights sum to 1 at every pixel, and are 0 near a cut, where a tile sees too little."""
    overlap = min(OVERLAP, tile // 4)
    longest_stride = (tile - overlap) // _ALIGNMENT * _ALIGNMENT
    count = math.ceil((length - overlap) / longest_stride) if length > tile else 1
    stride = math.ceil((length - overlap) / count / _ALIGNMENT) * _ALIGNMENT
    fade_in = (2 * (np.arange(overlap, dtype=np.float32) + 0.5) / overlap - 0.5).clip(0, 1)
    starts = range(0, length - overlap, stride) if count > 1 else range(1)
    for start in starts:
        last = start == starts[-1]
        stop = length if last else start + stride + overlap
        weights = np.ones(stop - start, dtype=np.float32)
        if start:
            weights[:overlap] = fade_in
        if not last:
            weights[-overlap:] *= 1 - fade_in
        yield slice(start, stop), weights
