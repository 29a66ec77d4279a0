"""numba, with its compiled code kept between runs even where the installation is read-only."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from mclc.support.places import cache_folder


def _can_cache() -> bool:
    if numba.config.CACHE_DIR or os.access(Path(__file__).parent, os.W_OK):  # type: ignore[attr-defined]
        return True
    folder = cache_folder() / "numba"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return os.access(folder, os.W_OK)


def compile_with(**options: Any) -> Callable[[Any], Any]:
    """A decorator that compiles a function with these options of `numba.njit`."""
    can_cache = _can_cache()

    def decorate(function: Any) -> Any:
        try:
            return numba.njit(cache=can_cache, **options)(function)
        except RuntimeError:  # Windows may call a folder writable that is not
            return numba.njit(**options)(function)

    return decorate


compiled = compile_with(nogil=True, error_model="numpy", fastmath={"contract"})


def plain(values: np.ndarray) -> np.ndarray:
    """In one of the few types that both numba and OpenCV take."""
    return np.ascontiguousarray(values, None if values.dtype in (np.uint8, np.uint16, np.float32) else np.float64)
