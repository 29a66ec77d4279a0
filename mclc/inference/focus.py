"""The second stage for large video frames, which are nearly all empty: the network sees only the candidates."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mclc.io.components import components
from mclc.motion.channels import Place
from mclc.motion.differences import Differences
from mclc.motion.interest import Spot, spots_of_interest

FROM_PIXELS = 2**17  # a smaller frame is quickly seen whole
FEWEST_FRAMES = 3  # of history
SIDES = (64, 160)  # of a window; the second is for targets that do not fit into the first
RIM = 8  # pixels of a window, in which the network sees too little to be believed
MOST_COVERED = 0.5  # of the frame; beyond that, windows save nothing


def focused(differences: Differences, predict: Callable[[Sequence[Place]], np.ndarray]) -> np.ndarray | None:
    """The probability map, which is 0 far from all candidates. `predict` gives it in windows of one size.

    None if the frame should be seen whole: it is narrow or busy, has hardly any past, or holds a very large target.
    """
    frame = differences.frame
    if min(frame.shape) < SIDES[-1] or differences.longest_lag < FEWEST_FRAMES:
        return None
    spots = spots_of_interest(frame, differences.rough_brightening(), reach=SIDES[0] // 2 - 2 * RIM)
    probability = np.zeros(frame.shape, np.float32)
    for side in SIDES:
        if len(spots) * side**2 > MOST_COVERED * frame.size:
            return None
        windows = [_window(spot, side, frame.shape) for spot in spots]
        spots = _paste(probability, windows, predict(windows)) if windows else []
    return None if spots else probability


def _window(spot: Spot, side: int, shape: tuple[int, ...]) -> Place:
    top, left = (min(max(middle - side // 2, 0), length - side) for middle, length in zip(spot, shape, strict=True))
    return np.s_[top : top + side, left : left + side]


def _paste(probability: np.ndarray, windows: Sequence[Place], found: Iterable[np.ndarray]) -> list[Spot]:
    """Put each window, less its rim, into the map. Returns the middles of the targets that a rim has cut."""
    cut: list[Spot] = []
    for (rows, columns), values in zip(windows, found, strict=True):
        inner = _inner(rows, probability.shape[0]), _inner(columns, probability.shape[1])
        pasted = probability[rows, columns][inner]
        np.maximum(pasted, values[inner], out=pasted)
        in_rim = values > 0.5
        in_rim[inner] = False
        if in_rim.any():
            for part in components(values > 0.5):
                middle = rows.start + round(part.y), columns.start + round(part.x)
                is_known = any(math.dist(middle, other) < SIDES[0] for other in cut)
                if 0 < in_rim[part].sum() < part.area and not is_known:
                    cut.append(middle)
    return cut


def _inner(span: slice, length: int) -> slice:
    """There is no rim at the frame's own border."""
    return slice(RIM if span.start else 0, -RIM if span.stop < length else None)
