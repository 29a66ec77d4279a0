"""A fixed camera's frame needs a closer look only where something has changed."""

from collections.abc import Iterator, Sequence
from itertools import chain, product, takewhile

import numpy as np

from mclc.motion.channels import LAGS, MOTION_CHANNELS, WHOLE, Place
from mclc.motion.differences import gain_between
from mclc.motion.interest import Spot
from mclc.motion.stillness import Change, Glance

REACH = 12  # pixels each way, for which a spot stands
MOST_SPOTS = 16  # beyond that, the whole frame is hardly dearer
LINGERING = 8  # frames for which a faint change is still looked at, since it shows in some and not in others
CLEAR_CHANGE, FAINT = 6.3, 12.6  # times the usual change; noise seldom reaches the first
SPEEDS, OFF_LINE = (2, 48), 2.5  # pixels a frame; pixels


def changed_spots(glances: Sequence[Glance]) -> list[Spot] | None:
    """Where to look in the last of these consecutive frames. None if that is nearly everywhere."""
    recent = [glances[-1 - age].changes(glances[: -1 - age]) for age in range(LINGERING + 1)]
    now, *earlier = (takewhile(lambda change: change.score > CLEAR_CHANGE, changes) for changes in recent)
    lingering = (change for change in chain(*earlier) if change.score < FAINT)
    spots: list[Spot] = []
    for _, row, column in chain(now, _in_line(recent), lingering):
        if not any(max(abs(row - spot[0]), abs(column - spot[1])) <= REACH for spot in spots):
            spots.append((row, column))
        if len(spots) > MOST_SPOTS:
            return None
    return spots


def _in_line(recent: Sequence[list[Change]]) -> Iterator[Change]:
    """The latest frame's changes that continue two earlier ones at an even pace, as noise hardly ever does.

    Slow ones do not count, since compression holds noise in place. Those that are real build up, and become clear.
    """
    places = [[complex(row, column) for _, row, column in changes[:MOST_SPOTS]] for changes in recent[:5]]
    for change, place in zip(recent[0], places[0], strict=False):
        steps = [(age, (before - place) / age) for age in (1, 2) for before in places[age]]
        flights = [(age, step) for age, step in steps if SPEEDS[0] <= abs(step) <= SPEEDS[1]]
        for (age, step), further in product(flights, (1, 2)):
            expected, tolerance = place + (age + further) * step, OFF_LINE * (1 + further / age) / 2
            if any(abs(other - expected) <= tolerance for other in places[age + further]):
                yield change
                break


def window_round(spot: Spot, side: int, shape: tuple[int, ...]) -> Place:
    """A square, moved so that it lies within the frame."""
    top, left = (min(max(middle - side // 2, 0), length - side) for middle, length in zip(spot, shape, strict=True))
    return np.s_[top : top + side, left : left + side]


class FixedDifferences:
    """As `Differences`, for the last of these consecutive frames. Nothing is worked out until it is asked for."""

    def __init__(self, glances: Sequence[Glance], blind: np.ndarray | None) -> None:
        self._now, self._blind = glances[-1], blind
        self._earlier = [glances[-1 - lag] for lag in LAGS]
        self._gains = [gain_between(self._now.contrast, each.contrast) for each in self._earlier]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        whole = rows * self._now.pixels.shape[1] + columns
        halved = rows // 2 * self._now.local_mean.shape[1] + columns // 2
        now, *earlier = (each.pixels.take(whole) - each.local_mean.take(halved) for each in (self._now, *self._earlier))
        return np.array([now - gain * each for gain, each in zip(self._gains, earlier, strict=True)], np.float32)

    def channels(self, place: Place = WHOLE) -> np.ndarray:
        rows, columns = (np.arange(side)[span] for side, span in zip(self._now.pixels.shape, place, strict=True))
        channels = np.ones((MOTION_CHANNELS, len(rows), len(columns)), np.float32)
        channels[:-1] = self.at(rows[:, None], columns)
        return channels if self._blind is None else channels * ~self._blind[place]
