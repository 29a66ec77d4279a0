"""The 8-connected parts of a mask."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box


class Component(NamedTuple):
    """The pixels of one 8-connected part of a mask."""

    rows: np.ndarray
    columns: np.ndarray

    @property
    def area(self) -> int:
        return len(self.rows)

    @property
    def x(self) -> float:
        return int(self.columns.sum()) / self.area

    @property
    def y(self) -> float:
        return int(self.rows.sum()) / self.area

    @property
    def box(self) -> Box:
        return int(self.columns.min()), int(self.rows.min()), int(self.columns.max()), int(self.rows.max())

    def core(self, values: np.ndarray) -> "Component":
        """Its pixels that reach half of its highest value."""
        is_core = values[self] >= values[self].max() / 2
        return Component(self.rows[is_core], self.columns[is_core])


def label(mask: np.ndarray) -> tuple[np.ndarray, int]:
    """Parts are numbered from 1, in the raster order of their first pixels."""
    from scipy import ndimage

    return ndimage.label(mask, np.ones((3, 3)))


def numbered_pixels(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, column and part of each marked pixel, in raster order. Parts are numbered from 0."""
    rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])
    if not len(rows):
        return rows, columns, rows
    # Small targets leave most lines empty, and labelling is several times faster without those.
    places = _close_gaps(rows, mask.shape[0]), _close_gaps(columns, mask.shape[1])
    squeezed = np.zeros([axis.max() + 1 for axis in places], dtype=bool)
    squeezed[places] = True
    return rows, columns, label(squeezed)[0][places] - 1


def _close_gaps(lines: np.ndarray, length: int) -> np.ndarray:
    """New line numbers, in which each run of empty lines has shrunk to one."""
    kept = np.zeros(length + 1, dtype=bool)
    kept[lines] = kept[lines + 1] = True
    return np.cumsum(kept)[lines] - 1


def components(mask: np.ndarray) -> list[Component]:
    """The parts, in the raster order of their first pixels."""
    rows, columns, numbers = numbered_pixels(mask)
    if not len(rows):
        return []
    order, ends = np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers)).tolist()
    rows, columns = rows[order], columns[order]
    return [Component(rows[start:end].copy(), columns[start:end].copy()) for start, end in pairwise([0, *ends])]
