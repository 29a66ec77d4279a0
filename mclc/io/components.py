"""The 8-connected parts of a mask."""

from typing import NamedTuple

import numpy as np

from mclc.io.clicks import Box


class Component(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray

    @property
    def area(self) -> int:
        return len(self.rows)

    @property
    def x(self) -> float:
        return float(self.columns.mean())

    @property
    def y(self) -> float:
        return float(self.rows.mean())

    @property
    def box(self) -> Box:
        return int(self.columns.min()), int(self.rows.min()), int(self.columns.max()), int(self.rows.max())


def label(mask: np.ndarray) -> tuple[np.ndarray, int]:
    """Parts are numbered from 1, in the raster order of their first pixels."""
    from scipy import ndimage

    return ndimage.label(mask, np.ones((3, 3)))


def components(mask: np.ndarray) -> list[Component]:
    pixels = np.flatnonzero(mask)
    if not len(pixels):
        return []
    numbers = label(mask)[0].ravel()[pixels]
    groups = np.split(pixels[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[1:-1])
    return [Component(*np.divmod(group, mask.shape[1])) for group in groups]
