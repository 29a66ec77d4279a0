"""NumPy's .npy files."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mclc.io.decode import check_size, reading
from mclc.io.sources import SOURCES, Source
from mclc.io.sources.base import NotFrames

SHORTEST_SIDE = 8  # anything narrower is a table, such as a list of points
MOST_CHANNELS = 4


class _Header(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    order: str
    offset: int


@SOURCES.register
class Array(Source):
    """NumPy arrays: (height, width), with channels last or with frames first"""

    suffixes = (".npy",)

    @cached_property
    def _header(self) -> _Header:
        with reading(self.path), self.path.open("rb") as file:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
            stated, is_fortran, dtype = read(file)
            offset = file.tell()
        shape = tuple(side for side in stated if side != 1)
        sides = shape[:-1] if len(shape) > 2 and shape[-1] <= MOST_CHANNELS else shape
        if dtype.kind not in "buif" or len(sides) not in (2, 3) or min(sides[-2:]) < SHORTEST_SIDE:
            raise NotFrames(
                f"{self.path}: {dtype} in the shape {stated} is no frame; save numbers as (frames, height, width)"
            )
        check_size(self.path, *sides[-2:])
        return _Header(shape, dtype, "F" if is_fortran else "C", offset)

    @cached_property
    def clip_length(self) -> int | None:
        shape, dtype, order, offset = self._header
        if len(shape) == 2 or (len(shape) == 3 and shape[-1] <= MOST_CHANNELS):
            return None
        whole = (self.path.stat().st_size - offset) // (math.prod(shape[1:]) * dtype.itemsize)
        if whole >= shape[0]:
            return shape[0]
        if not whole or order == "F":
            raise NotFrames(f"{self.path}: cut short, and no frame of it is whole")
        self._warn_of_damage(whole)
        return whole

    def shape(self, index: int) -> tuple[int, int]:
        height, width = self._header.shape[1:3] if self.clip_length else self._header.shape[:2]
        return height, width

    def decode(self, index: int) -> np.ndarray:
        shape, dtype, order, offset = self._header
        if self.clip_length:
            shape = (self.clip_length, *shape[1:])
        with reading(self.path):  # mapped afresh each time, or what has been read would stay in memory
            mapped = np.memmap(self.path, dtype, "r", offset, shape, "F" if order == "F" else "C")
            return np.array(mapped[index] if self.clip_length else mapped, order="C")
