"""A quick look at a frame, which is all that most of a fixed camera's get."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from mclc.motion.changes import changes_since
from mclc.motion.differences import deviation, sample
from mclc.motion.stillness import Sketch
from mclc.support.compiling import compiled, plain

LAGS = (4, 12, 40)
REFRESH = 1.5  # grey levels; the mean change that a codec may make to a block on its own
SMALLEST_SIDE, MOST_PIXELS = 160, 2**21  # smaller frames are cheap anyway, and larger ones would fill the memory


class Glance:
    """One frame at half its size, which suits a speck's blur."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = plain(pixels)
        self._unit = 1 / 16 if self.pixels.itemsize == 1 else 1.0
        self._changes: np.ndarray | None = None

    @classmethod
    def at(cls, pixels: np.ndarray) -> "Glance | None":
        """None for a frame of a size at which it does not pay."""
        return cls(pixels) if min(pixels.shape) >= SMALLEST_SIDE and pixels.size <= MOST_PIXELS else None

    @cached_property
    def _layers(self) -> tuple[np.ndarray, np.ndarray]:
        """The detail, and the broad rest. Times `_unit`, they are in the frame's units."""
        if self.pixels.itemsize == 1:  # sixteenths are as exact as floats here, and twice as quick
            half, level = cv2.pyrDown(np.multiply(self.pixels, 16, dtype=np.int16)), 0
        else:
            level = self.pixels[0, 0].astype(np.result_type(self.pixels.dtype, np.float32))
            half = cv2.pyrDown((self.pixels - level).astype(np.float32, copy=False))
        broad = cv2.blur(half, (13, 13))
        half -= broad
        return half, broad + level if level else broad

    @property
    def detail(self) -> np.ndarray:
        return self._layers[0]

    def heights(self, rows: np.ndarray, columns: np.ndarray, into: np.ndarray) -> None:
        """Of these pixels, above their surroundings."""
        _subtract_at(self.pixels, self._layers[1], self._unit, rows, columns, into)

    @cached_property
    def contrast(self) -> float:
        return deviation(sample(self.pixels).astype(np.float64))

    @cached_property
    def sketch(self) -> Sketch:
        return Sketch(self.detail, len(self.pixels))

    def changes(self, earlier: Sequence["Glance"]) -> np.ndarray:
        """As `changes_since`, worked out only once. `earlier` are the frames before it, the latest last."""
        if self._changes is None:
            compared = [earlier[-lag] for lag in LAGS]
            gains = [self._spread / each._spread for each in compared]
            refresh = REFRESH / self._unit if self.pixels.itemsize == 1 else 0
            self._changes = changes_since(self.detail, [each.detail for each in compared], gains, refresh)
        return self._changes

    @cached_property
    def _spread(self) -> float:
        return cv2.norm(self.detail, cv2.NORM_L1) or 1.0


@compiled
def _subtract_at(
    pixels: np.ndarray, halved: np.ndarray, unit: float, rows: np.ndarray, columns: np.ndarray, into: np.ndarray
) -> None:
    for at in range(len(into)):
        into[at] = pixels[rows[at], columns[at]] - unit * halved[rows[at] // 2, columns[at] // 2]
