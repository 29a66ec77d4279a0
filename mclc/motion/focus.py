"""A fixed camera's frame needs a closer look only where something has changed."""

from collections.abc import Sequence

import numpy as np

from mclc.motion.channels import LAGS, MOTION_CHANNELS, WHOLE, Place
from mclc.motion.differences import gain_between
from mclc.motion.glance import Glance
from mclc.motion.interest import Spot
from mclc.motion.lines import flights

REACH = 7  # pixels each way, for which a spot stands
MOST_SPOTS = 32  # beyond that, a full look is hardly dearer
LINGERING = 8  # frames after a clear change, for which a weak one in its place is looked at too
WEAK_CHANGE, CLEAR_CHANGE = 3.8, 6.3  # times the usual change. Noise reaches the one in each frame, the other seldom


def changed_spots(glances: Sequence[Glance]) -> list[Spot] | None:
    """Where to look in the last of these consecutive frames. None if that is nearly everywhere."""
    recent = np.array([glances[-1 - age].changes(glances[: -1 - age]) for age in range(LINGERING + 1)])
    scores, places, (height, width) = recent[..., 0], recent[..., 1:], glances[-1].pixels.shape
    clear, weak = places[scores > CLEAR_CHANGE], places[0, scores[0] > WEAK_CHANGE]
    lingering = weak[(np.abs(weak[:, None] - clear) <= REACH).all(axis=2).any(axis=1)]
    spots: list[Spot] = []
    for row, column in np.concatenate([lingering, flights(places, height * width)]).astype(int).tolist():
        is_known = any(abs(row - y) <= REACH and abs(column - x) <= REACH for y, x in spots)
        if 0 <= row < height and 0 <= column < width and not is_known:
            spots.append((row, column))
        if len(spots) > MOST_SPOTS:
            return None
    return spots


def window_round(spot: Spot, side: int, shape: tuple[int, ...]) -> Place:
    """A square, moved so that it lies within the frame."""
    top, left = (min(max(middle - side // 2, 0), length - side) for middle, length in zip(spot, shape, strict=True))
    return np.s_[top : top + side, left : left + side]


class FixedDifferences:
    """As `Differences`, for the last of these consecutive frames. Nothing is worked out until it is asked for."""

    def __init__(self, glances: Sequence[Glance], blind: np.ndarray | None) -> None:
        self._glances, self._blind = [glances[-1 - lag] for lag in (0, *LAGS)], blind
        now, *earlier = (each.contrast for each in self._glances)
        self._gains = np.array([[gain_between(now, each)] for each in earlier], np.float32)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        heights = np.empty((len(self._glances), rows.size), np.float32)
        for glance, into in zip(self._glances, heights, strict=True):
            glance.heights(rows.ravel(), columns.ravel(), into)
        return (heights[0] - self._gains * heights[1:]).reshape(len(LAGS), *rows.shape)

    def channels(self, place: Place = WHOLE) -> np.ndarray:
        rows, columns = (range(side)[span] for side, span in zip(self._glances[0].pixels.shape, place, strict=True))
        grid = np.indices((len(rows), len(columns)))
        channels = np.ones((MOTION_CHANNELS, len(rows), len(columns)), np.float32)
        channels[:-1] = self.at(grid[0] + rows.start, grid[1] + columns.start)
        return channels if self._blind is None else channels * ~self._blind[place]
