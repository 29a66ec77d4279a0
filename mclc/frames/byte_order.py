"""Noticing 16-bit frames whose two bytes were written in the wrong order."""

import numpy as np

ROWS_SAMPLED = 32
LEAST_STEPS, LEAD = 16, 8


def looks_swapped(pixels: np.ndarray) -> bool:
    """Where the low byte changes between neighbours, a sound frame takes a small step and a swapped one leaps."""
    if pixels.ndim != 2 or pixels.itemsize != 2 or pixels.dtype.kind not in "ui":
        return False
    rows = pixels[:: max(len(pixels) // ROWS_SAMPLED, 1)]
    steps, swapped_steps = (np.diff(values.astype(np.int32)) for values in (rows, rows.byteswap()))
    changes = np.mod(steps, 256) != 0
    if np.count_nonzero(changes) < LEAST_STEPS:
        return False
    return bool(np.median(np.abs(steps[changes])) > LEAD * np.median(np.abs(swapped_steps[changes])))
