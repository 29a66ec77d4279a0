"""Telling a new picture from a copy. A slow camera's are stored several times, and compression alters the copies."""

import cv2
import numpy as np

from mclc.support.compiling import plain

MOST_COPIES = 6  # in a row, unless they are exact; a 9 Hz camera that is recorded at 60 has as many
LARGEST_SHARE, TOTAL_SHARE = 1 / 8, 1 / 4  # of the change that the last new picture brought


class Repeats:
    """Takes a sequence's frames in order."""

    def __init__(self) -> None:
        self._before: np.ndarray | None = None
        self._largest = self._total = 0.0
        self._copies = 0

    def add(self, pixels: np.ndarray) -> bool:
        """Whether it repeats the one before. It keeps the array."""
        pixels = plain(pixels)
        before, self._before = self._before, pixels
        if before is None or (before.shape, before.dtype) != (pixels.shape, pixels.dtype):
            self._largest = self._total = 0.0
            return False
        largest, total = (cv2.norm(pixels, before, kind) for kind in (cv2.NORM_INF, cv2.NORM_L1))
        is_altered_copy = largest < LARGEST_SHARE * self._largest and total < TOTAL_SHARE * self._total
        if not largest or (is_altered_copy and self._copies < MOST_COPIES):
            self._copies += 1
            return True
        self._largest, self._total, self._copies = largest, total, 0
        return False
