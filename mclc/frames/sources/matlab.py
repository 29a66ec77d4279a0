"""MATLAB's files, up to version 7."""

import math
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from mclc.errors import warn
from mclc.frames.decode import NotFrames, reading
from mclc.frames.sources import SOURCES, Source
from mclc.frames.sources.array import SHORTEST_SIDE
from mclc.wording import some_of

ADVICE = "Save the frames as one array of height x width x frames, with: save(FILE, 'frames', '-v7')"
_NUMERIC = ("double", "single", "int", "uint", "logical")


@SOURCES.register
class Matlab(Source):
    """MATLAB arrays: (height, width), then channels or frames or both"""

    suffixes = (".mat",)

    @classmethod
    def holds_frames(cls, path: Path) -> bool:
        return bool(_variables(path))

    @cached_property
    def _variable(self) -> str:
        names = _variables(self.path)
        if not names:
            raise NotFrames(f"{self.path}: {ADVICE}")
        if names[1:]:
            warn(f"{self.path}: reading its largest array, {some_of(names[:1])}, and not {some_of(names[1:])}")
        return names[0]

    @cached_property
    def clip_length(self) -> int | None:
        count = len(self._frames())
        return count if count > 1 else None

    def decode(self, index: int) -> np.ndarray:
        return np.array(self._frames()[index], order="C")

    def _frames(self) -> np.ndarray:
        return _load(self.path, self._variable, self.path.stat().st_mtime_ns)


def _variables(path: Path) -> list[str]:
    """Those that could be frames, the largest first."""
    from scipy.io import whosmat

    try:
        listed = sorted(whosmat(path), key=lambda variable: -math.prod(variable[1]))
    except Exception:  # version 7.3 is HDF5; a damaged file raises all kinds of things
        return []
    arrays = [(name, shape) for name, shape, kind in listed if kind.startswith(_NUMERIC) and len(shape) <= 4]
    return [name for name, shape in arrays if min(shape[:2]) >= 2 * SHORTEST_SIDE]


@lru_cache(maxsize=2)
def _load(path: Path, variable: str, changed: int) -> np.ndarray:
    """Frames first. The file is compressed as a whole, so all of it is in memory."""
    from scipy.io import loadmat

    with reading(path):
        array = loadmat(path, variable_names=[variable])[variable]
    is_one_picture = array.ndim == 2 or (array.shape[2:] == (3,) and array.dtype == np.uint8)
    return array[None] if is_one_picture else np.moveaxis(array, -1, 0)
