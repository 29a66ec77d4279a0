"""NumPy's .npy files, and what all arrays on disk share."""

import math
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from mclc.errors import warn
from mclc.frames.decode import NotFrames, check_size, reading
from mclc.frames.sources import SOURCES, Source

SHORTEST_SIDE = 8  # anything narrower is a table, such as a list of points
MOST_CHANNELS = 4  # a longer axis holds frames


class Header(NamedTuple):
    """How an array lies in its file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    order: str
    offset: int


def is_frames(shape: tuple[int, ...]) -> bool:
    """Whether an array without axes of length 1 could be a frame or a clip, with or without channels."""
    sides = shape[:-1] if len(shape) > 2 and shape[-1] <= MOST_CHANNELS else shape
    return len(sides) in (2, 3) and min(sides[-2:]) >= SHORTEST_SIDE


def has_frames_last(stack: np.ndarray) -> bool:
    """Whether this is (height, width, frames), by its proportions and by the axis along which least changes."""
    if stack.ndim != 3 or stack.shape[2] <= MOST_CHANNELS or not _is_frame_shaped(*stack.shape[:2]):
        return False
    middle = tuple(slice(max(side // 2 - 24, 0), side // 2 + 24) for side in stack.shape)
    block = np.nan_to_num(stack[middle].astype(np.float64))
    first, second, last = (np.abs(along[4:] - along[:-4]).mean() for along in (block.swapaxes(0, i) for i in range(3)))
    return bool(3 * last < min(first, second) if _is_frame_shaped(*stack.shape[1:]) else last < 2 * first)


def _is_frame_shaped(height: int, width: int) -> bool:
    return min(height, width) >= 3 * SHORTEST_SIDE and 0.5 < width / height < 2.5


@SOURCES.register
class Array(Source):
    """NumPy arrays: (height, width), with channels last, and with frames first or last"""

    suffixes: ClassVar[tuple[str, ...]] = (".npy",)

    @cached_property
    def _header(self) -> Header:
        with reading(self.path), self.path.open("rb") as file:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
            stated, is_fortran, dtype = read(file)
            offset = file.tell()
        shape = tuple(side for side in stated if side != 1)
        if dtype.kind not in "buif" or not 1 < len(shape) < 5:
            raise NotFrames(
                f"{self.path}: {dtype} in the shape {stated} is no frame; save numbers as (frames, height, width)"
            )
        return Header(shape, dtype, "F" if is_fortran else "C", offset)

    @cached_property
    def _has_frames_last(self) -> bool:
        shape, dtype, _, offset = self._header
        is_whole = self.path.stat().st_size - offset >= math.prod(shape) * dtype.itemsize
        if is_last := is_whole and has_frames_last(self._mapped(shape)):
            warn(f"{self.path}: its axes {shape} are read as (height, width, frames). Save the frames first to be sure")
        return is_last

    @cached_property
    def clip_length(self) -> int | None:
        shape, dtype, order, offset = self._header
        if self._has_frames_last:
            return shape[2]
        if not is_frames(shape):
            raise NotFrames(f"{self.path}: the shape {shape} is no frame; save numbers as (frames, height, width)")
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
        has_frames_first = self.clip_length and not self._has_frames_last
        height, width = self._header.shape[1:3] if has_frames_first else self._header.shape[:2]
        return height, width

    def decode(self, index: int) -> np.ndarray:
        check_size(self.path, *self.shape(index)[::-1])
        shape = self._header.shape
        if self._has_frames_last:
            return np.array(self._mapped(shape)[..., index], order="C")
        if self.clip_length:
            return np.array(self._mapped((self.clip_length, *shape[1:]))[index], order="C")
        return np.array(self._mapped(shape), order="C")

    def _mapped(self, shape: tuple[int, ...]) -> np.ndarray:
        """Afresh each time, or what has been read would stay in memory."""
        _, dtype, order, offset = self._header
        with reading(self.path):
            return np.memmap(self.path, dtype, "r", offset, shape, "F" if order == "F" else "C")
