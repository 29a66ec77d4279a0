"""Quick looks at a reduced frame: whether the camera has stood still, and whether anything in its view has changed."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from mclc.motion.registration import centred

SHAKE = 0.05  # pixels; registration would call less no movement too
BEYOND_NOISE = 4.5  # deviations
LEAST_LIKENESS = 0.9  # the correlation of two views of a scene that has something to go by
SKETCH_SIDE = 200  # at the most
LAGS = (4, 12, 40)
LEAST_CHANGE = 6.3  # times the usual change
SMALLEST_SIDE, MOST_PIXELS = 160, 2**21  # smaller frames are cheap anyway, and larger ones would fill the memory
_OLDEST_WEIGHT = 0.75
_CELL, _RIM = 8, 2


class Glance:
    """One frame at half its size, which suits a speck's blur."""

    def __init__(self, pixels: np.ndarray) -> None:
        self._pixels = pixels
        self._has_changed: bool | None = None

    @classmethod
    def at(cls, pixels: np.ndarray) -> "Glance | None":
        """None for a frame of a size at which it does not pay."""
        return cls(pixels) if min(pixels.shape) >= SMALLEST_SIDE and pixels.size <= MOST_PIXELS else None

    @cached_property
    def detail(self) -> np.ndarray:
        half = cv2.pyrDown(centred(self._pixels))
        return half - cv2.blur(half, (13, 13))

    @cached_property
    def _sketch(self) -> np.ndarray:
        """Clipped and scaled, so that neither a target nor the camera's gain weighs much."""
        small = self.detail
        while max(small.shape) > SKETCH_SIDE and min(small.shape) > 16:
            small = cv2.resize(small, (small.shape[1] // 2, small.shape[0] // 2), interpolation=cv2.INTER_AREA)
        return (small / (cv2.norm(small, cv2.NORM_L1) / small.size or 1)).clip(-4, 4)

    @cached_property
    def _slopes(self) -> list[np.ndarray]:
        return [cv2.Sobel(self._sketch, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1))]

    def resembles(self, earlier: "Glance") -> bool:
        """Whether both show one scene, which has something to go by, in about the same place."""
        now, before = self._sketch, earlier._sketch
        return bool(np.vdot(now, before) > LEAST_LIKENESS * cv2.norm(now) * cv2.norm(before))

    def has_shifted(self, earlier: "Glance") -> bool:
        """Whether any quarter of the scene has, by a few pixels or less. It is far quicker than registering."""
        now, before = self._sketch, earlier._sketch
        scale, change = len(self._pixels) / len(now), now - before
        for own, theirs in zip(self._slopes, earlier._slopes, strict=True):
            slope = (own + theirs) / 2
            pull, firmness = _quarters(change * slope), _quarters(slope * slope)
            by_chance = BEYOND_NOISE * np.sqrt(_quarters(np.square(change * slope)))
            if (np.abs(pull) > np.maximum(SHAKE / scale * firmness, by_chance)).any():
                return True
        return False

    def has_changed(self, earlier: Sequence["Glance"]) -> bool:
        """Whether any spot differs from the frames before it, the latest last. It is worked out only once."""
        if self._has_changed is None:
            self._has_changed = self._largest_change([earlier[-lag] for lag in LAGS]) > LEAST_CHANGE
        return self._has_changed

    def _largest_change(self, earlier: Sequence["Glance"]) -> float:
        recent, older, oldest = (self._less(each) for each in earlier)
        median = cv2.max(cv2.min(recent, older), cv2.min(cv2.max(recent, older), oldest))
        change = cv2.max(np.abs(median), _OLDEST_WEIGHT * oldest)  # the median has no ghosts, but misses what is slow
        peaks = cv2.dilate(change[_RIM:-_RIM, _RIM:-_RIM], np.ones((_CELL, _CELL), np.uint8))
        peaks = peaks[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL]
        cells = cv2.resize(np.abs(oldest), peaks.shape[::-1], interpolation=cv2.INTER_AREA)
        # Compression freezes noise, and renews it a block at a time. So the livelier cells tell its true size.
        middling, lively = np.sort(cells, axis=None)[[cells.size // 2, cells.size * 9 // 10]]
        usual = np.maximum(cv2.blur(cells, (5, 5)), min(lively, 3 * middling) + 1e-20)
        return float((peaks / usual).max())

    def _less(self, earlier: "Glance") -> np.ndarray:
        return cv2.scaleAdd(earlier.detail, -self._spread / earlier._spread, self.detail)

    @cached_property
    def _spread(self) -> float:
        return cv2.norm(self.detail, cv2.NORM_L1) or 1.0


def _quarters(values: np.ndarray) -> np.ndarray:
    height, width = values.shape[0] // 2, values.shape[1] // 2
    return values[: 2 * height, : 2 * width].reshape(2, height, 2, width).sum(axis=1).sum(axis=2)
