"""Frames too large for one pass.

The tiles are the checkpoint's, and are blended into one map before any target is looked for. Where memory is short,
a tile goes through the network in pieces, which changes nothing.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor

OVERLAP = 128
_ALIGNMENT = 32  # tiles start where every network's pooling grid does


def tiled(shape: tuple[int, ...], predict: Callable[[slice, slice], np.ndarray], tile: int) -> np.ndarray:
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


def in_pieces(network: Callable[[Tensor], Tensor], images: Tensor, side: int, reach: int) -> Tensor:
    """The logits that one pass would give. Each piece of this side is seen with all that is within `reach` of it."""
    side, reach = (math.ceil(length / _ALIGNMENT) * _ALIGNMENT for length in (side, reach))

    def cuts(length: int) -> list[tuple[slice, slice]]:
        """What is seen, and which part of that is kept."""
        if length <= side + reach:
            return [(slice(None), slice(None))]
        margins = {start: min(start, reach) for start in range(0, length, side)}
        return [(slice(at - margin, at + side + reach), slice(margin, margin + side)) for at, margin in margins.items()]

    bands = []
    for rows, kept_rows in cuts(images.shape[2]):
        pieces = [network(images[..., rows, seen])[..., kept_rows, kept] for seen, kept in cuts(images.shape[3])]
        bands.append(torch.cat(pieces, dim=3))
    return torch.cat(bands, dim=2)
