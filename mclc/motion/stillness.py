"""Quick looks at a reduced frame: whether the camera has stood still, and where its view has changed."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from mclc.motion.differences import deviation, sample
from mclc.motion.interest import Spot
from mclc.motion.registration import quartered

SHAKE = 0.05  # pixels; registration would call less no movement too
BEYOND_NOISE = 4.5  # deviations
LEAST_LIKENESS = 0.9  # the correlation of two views of a scene that has something to go by
SKETCH_SIDE = 200  # at the most
LAGS = (4, 12, 40)
WEAKEST_CHANGE = 3.8  # times the usual change. Noise reaches that in a few spots of each frame
MOST_CHANGES = 64
SMALLEST_SIDE, MOST_PIXELS = 160, 2**21  # smaller frames are cheap anyway, and larger ones would fill the memory
_OLDEST_WEIGHT = 0.75
_CELL, _RIM = 8, 2


class Change(NamedTuple):
    """A spot of the frame that differs from before. Its `score` is in units of the usual change."""

    score: float
    spot: Spot


class Glance:
    """One frame at half its size, which suits a speck's blur."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels
        self._changes: list[Change] | None = None

    @classmethod
    def at(cls, pixels: np.ndarray) -> "Glance | None":
        """None for a frame of a size at which it does not pay."""
        return cls(pixels) if min(pixels.shape) >= SMALLEST_SIDE and pixels.size <= MOST_PIXELS else None

    @cached_property
    def _layers(self) -> tuple[np.ndarray, np.ndarray]:
        """The detail, and the broad rest in the frame's units."""
        if self.pixels.itemsize == 1:  # sixteenths are as exact as floats here, and twice as quick
            half, level = cv2.pyrDown(np.multiply(self.pixels, 16, dtype=np.int16)) * np.float32(1 / 16), 0
        else:
            level = self.pixels[0, 0].astype(np.result_type(self.pixels.dtype, np.float32))
            half = cv2.pyrDown((self.pixels - level).astype(np.float32, copy=False))
        broad = cv2.blur(half, (13, 13))
        half -= broad
        return half, broad + level if level else broad

    @property
    def detail(self) -> np.ndarray:
        return self._layers[0]

    @property
    def local_mean(self) -> np.ndarray:
        return self._layers[1]

    @cached_property
    def contrast(self) -> float:
        return deviation(sample(self.pixels).astype(np.float64))

    @cached_property
    def _sketch(self) -> np.ndarray:
        """Clipped and scaled, so that neither a target nor the camera's gain weighs much."""
        small = self.detail
        while max(small.shape) > SKETCH_SIDE and min(small.shape) > 16:
            small = cv2.resize(small, (small.shape[1] // 2, small.shape[0] // 2), interpolation=cv2.INTER_AREA)
        return (small / (cv2.norm(small, cv2.NORM_L1) / small.size or 1)).clip(-4, 4)

    @cached_property
    def _slopes(self) -> list[np.ndarray]:
        """Halved, so that the sum of two glances' is their mean."""
        return [cv2.Sobel(self._sketch, -1, *order, scale=1 / 16) for order in ((1, 0), (0, 1))]

    def resembles(self, earlier: "Glance") -> bool:
        """Whether both show one scene, which has something to go by, in about the same place."""
        now, before = self._sketch, earlier._sketch
        return bool(np.vdot(now, before) > LEAST_LIKENESS * cv2.norm(now) * cv2.norm(before))

    def has_shifted(self, earlier: "Glance") -> bool:
        """Whether any quarter of the scene has, by a few pixels or less. It is far quicker than registering."""
        now, before = self._sketch, earlier._sketch
        scale, change = len(self.pixels) / len(now), now - before
        for own, theirs in zip(self._slopes, earlier._slopes, strict=True):
            slope = own + theirs
            for part, steep in zip(_quarters(change * slope), _quarters(slope), strict=True):
                pull = abs(cv2.sumElems(part)[0])
                if pull > BEYOND_NOISE * cv2.norm(part) and pull > SHAKE / scale * cv2.norm(steep) ** 2:
                    return True
        return False

    def changes(self, earlier: Sequence["Glance"]) -> list[Change]:
        """The spots that differ most, the clearest first. They are worked out only once.

        `earlier` are the frames before it, the latest last.
        """
        if self._changes is None:
            self._changes = self._changes_since([earlier[-lag] for lag in LAGS])
        return self._changes

    def _changes_since(self, earlier: Sequence["Glance"]) -> list[Change]:
        recent, older, oldest = (self._less(each) for each in earlier)
        change = cv2.min(recent, older)
        cv2.max(change, cv2.min(cv2.max(recent, older, recent), oldest, recent), change)  # the median has no ghosts
        cv2.max(np.abs(change, change), np.multiply(oldest, _OLDEST_WEIGHT, older), change)  # but misses what is slow
        change[:_RIM] = change[-_RIM:] = change[:, :_RIM] = change[:, -_RIM:] = 0
        peaks = cv2.dilate(change, np.ones((_CELL, _CELL), np.uint8), anchor=(0, 0))[::_CELL, ::_CELL]
        unrest = cv2.resize(quartered(np.abs(oldest, oldest)), peaks.shape[::-1], interpolation=cv2.INTER_AREA)
        # Compression freezes noise, and renews it a block at a time. So the livelier cells tell its true size.
        middling, lively = np.sort(unrest, axis=None)[[unrest.size // 2, unrest.size * 9 // 10]]
        scores = peaks / np.maximum(cv2.blur(unrest, (5, 5)), min(lively, 3 * middling) + 1e-20)

        found = []
        cells = np.flatnonzero(scores > WEAKEST_CHANGE)
        for cell in cells[np.argsort(-scores.take(cells), kind="stable")[:MOST_CHANGES]].tolist():
            row, column = divmod(cell, scores.shape[1])
            top, left = _CELL * row, _CELL * column
            across, down = cv2.minMaxLoc(change[top : top + _CELL, left : left + _CELL])[3]
            found.append(Change(float(scores[row, column]), (2 * (top + down), 2 * (left + across))))
        return found

    def _less(self, earlier: "Glance") -> np.ndarray:
        return cv2.scaleAdd(earlier.detail, -self._spread / earlier._spread, self.detail)

    @cached_property
    def _spread(self) -> float:
        return cv2.norm(self.detail, cv2.NORM_L1) or 1.0


def _quarters(values: np.ndarray) -> list[np.ndarray]:
    row, column = values.shape[0] // 2, values.shape[1] // 2
    return [values[:row, :column], values[:row, column:], values[row:, :column], values[row:, column:]]
