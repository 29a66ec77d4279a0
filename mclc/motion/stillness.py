"""Quick looks at a reduced frame: whether the camera has stood still, and where its view has changed."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from mclc.motion.differences import brightening, deviation, median, sample
from mclc.support.compiling import compile_with, compiled, plain

SHAKE = 0.05  # pixels; registration would call less no movement too
BEYOND_NOISE = 4.5  # deviations
LEAST_LIKENESS = 0.9  # the correlation of two views of a scene that has something to go by
SKETCH_SIDE = 200  # at the most
LAGS = (4, 12, 40)
WEAKEST_CHANGE = 3.0  # times the usual change. Noise reaches that in dozens of spots of each frame
MOST_CHANGES = 64
LIVELY = 0.98  # the quantile of the calm cells that stands for the noise
REFRESH = 1.5  # grey levels; the mean change that a codec may make to a block on its own
SMALLEST_SIDE, MOST_PIXELS = 160, 2**21  # smaller frames are cheap anyway, and larger ones would fill the memory
_CELL, _RIM = 8, 2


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
    def _sketch(self) -> np.ndarray:
        """Its four quarters. Clipped and scaled, so that neither a target nor the camera's gain weighs much."""
        small = self.detail
        while max(small.shape) > SKETCH_SIDE and min(small.shape) > 16:
            small = cv2.resize(small, (small.shape[1] // 2, small.shape[0] // 2), interpolation=cv2.INTER_AREA)
        small = _quarters(small)
        return (small * np.float32(small.size / (cv2.norm(small.ravel(), cv2.NORM_L1) or 1))).clip(-4, 4)

    def resembles(self, earlier: "Glance") -> bool:
        """Whether both show one scene, which has something to go by, in about the same place."""
        now, before = self._sketch.ravel(), earlier._sketch.ravel()
        return bool(np.vdot(now, before) > LEAST_LIKENESS * cv2.norm(now) * cv2.norm(before))

    def has_shifted(self, earlier: "Glance") -> bool:
        """Whether any quarter of the scene has, by a few pixels or less. It is far quicker than registering."""
        least_shift = SHAKE * 2 * self._sketch.shape[1] / len(self.pixels)
        quarters = zip(self._sketch, earlier._sketch, strict=True)
        return any(_has_shifted(own, theirs, least_shift) for own, theirs in quarters)

    def changes(self, earlier: Sequence["Glance"]) -> np.ndarray:
        """(MOST_CHANGES, 3): the score, row and column of the spots that differ most, the clearest first, then NaN.

        A score is in units of the usual change. They are worked out only once.
        `earlier` are the frames before it, the latest last.
        """
        if self._changes is None:
            self._changes = self._changes_since([earlier[-lag] for lag in LAGS])
        return self._changes

    def _changes_since(self, earlier: Sequence["Glance"]) -> np.ndarray:
        height, width = self.detail.shape
        change = np.empty((height, width), np.float32)
        peaks, unrest = np.zeros((2, -(-height // _CELL), -(-width // _CELL)), np.float32)
        gains = np.array([self._spread / each._spread for each in earlier], np.float32)
        _compare(self.detail, *(each.detail for each in earlier), gains, change, peaks, unrest)
        scores = peaks / np.maximum(cv2.blur(unrest, (5, 5)), self._noise(unrest) + 1e-20)

        found = np.full((MOST_CHANGES, 3), np.nan)
        cells = np.flatnonzero(scores > WEAKEST_CHANGE)
        for rank, cell in enumerate(cells[np.argsort(-scores.take(cells), kind="stable")[:MOST_CHANGES]].tolist()):
            row, column = divmod(cell, scores.shape[1])
            top, left = _CELL * row, _CELL * column
            across, down = cv2.minMaxLoc(change[top : top + _CELL, left : left + _CELL])[3]
            found[rank] = scores[row, column], 2 * (top + down), 2 * (left + across)
        return found

    def _noise(self, unrest: np.ndarray) -> float:
        """Compression freezes noise, and renews it a block at a time. So the livelier cells tell its true size.

        What is livelier than a codec could make it, such as a tree or a swarm, does not count.
        """
        in_order = np.sort(unrest, axis=None)
        refresh = REFRESH / self._unit if self.pixels.itemsize == 1 else 0
        calm = in_order.searchsorted(max(2 * in_order[unrest.size // 2], refresh), "right")
        return float(in_order[int(LIVELY * calm)])

    @cached_property
    def _spread(self) -> float:
        return cv2.norm(self.detail, cv2.NORM_L1) or 1.0


@compiled
def _subtract_at(
    pixels: np.ndarray, halved: np.ndarray, unit: float, rows: np.ndarray, columns: np.ndarray, into: np.ndarray
) -> None:
    for at in range(len(into)):
        into[at] = pixels[rows[at], columns[at]] - unit * halved[rows[at] // 2, columns[at] // 2]


def _quarters(values: np.ndarray) -> np.ndarray:
    height, width = values.shape[0] // 2, values.shape[1] // 2
    return values[: 2 * height, : 2 * width].reshape(2, height, 2, width).swapaxes(1, 2).reshape(4, height, width)


@compile_with(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})  # sums take many columns at a time
def _has_shifted(now: np.ndarray, before: np.ndarray, least: float) -> bool:
    """By one step of Lucas and Kanade's along each axis."""
    pull_x = pull_y = noise_x = noise_y = steep_x = steep_y = np.float32(0)
    both = now + before
    for y in range(len(now) - 2):
        for x in range(now.shape[1] - 2):
            change = now[y + 1, x + 1] - before[y + 1, x + 1]
            slope_x, slope_y = _slopes(both, y, x)
            pull_x += change * slope_x
            pull_y += change * slope_y
            noise_x += (change * slope_x) ** 2
            noise_y += (change * slope_y) ** 2
            steep_x += slope_x**2
            steep_y += slope_y**2
    along_x = abs(pull_x) > max(BEYOND_NOISE * np.sqrt(noise_x), least * steep_x)
    along_y = abs(pull_y) > max(BEYOND_NOISE * np.sqrt(noise_y), least * steep_y)
    return bool(along_x or along_y)


@compiled
def _slopes(both: np.ndarray, y: int, x: int) -> tuple[float, float]:
    """Sobel's, of the 3x3 pixels from here on."""
    falling, rising = both[y + 2, x + 2] - both[y, x], both[y, x + 2] - both[y + 2, x]
    across, down = both[y + 1, x + 2] - both[y + 1, x], both[y + 2, x + 1] - both[y, x + 1]
    return (falling + rising + across + across) / np.float32(16), (falling - rising + down + down) / np.float32(16)


@compiled
def _compare(
    now: np.ndarray,
    recent: np.ndarray,
    older: np.ndarray,
    oldest: np.ndarray,
    gains: np.ndarray,
    change: np.ndarray,
    peaks: np.ndarray,
    unrest: np.ndarray,
) -> None:
    """Fill in each pixel's change, and each cell's peak of that, and its mean difference from the oldest."""
    height, width = now.shape
    first, second, third = gains[0], gains[1], gains[2]
    for row in range(len(peaks)):
        band = range(_CELL * row, min(_CELL * (row + 1), height))
        highest, sums = np.zeros(width, np.float32), np.zeros(width, np.float32)
        for y in band:
            for x in range(width):
                own = np.float32(now[y, x])
                since = own - first * recent[y, x], own - second * older[y, x], own - third * oldest[y, x]
                is_inside = (_RIM <= y < height - _RIM) & (x >= _RIM) & (x < width - _RIM)
                change[y, x] = size = max(brightening(*since), -median(*since)) * np.float32(is_inside)
                highest[x], sums[x] = max(highest[x], size), sums[x] + abs(since[2])
        for column in range(peaks.shape[1]):
            span = range(_CELL * column, min(_CELL * (column + 1), width))
            peak = total = np.float32(0)
            for x in span:
                peak, total = max(peak, highest[x]), total + sums[x]
            peaks[row, column], unrest[row, column] = peak, total / (len(band) * len(span))
