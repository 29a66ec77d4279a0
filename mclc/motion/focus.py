"""A fixed camera's frame needs a closer look only where something has changed."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise, product

import numpy as np

from mclc.motion.channels import LAGS, MOTION_CHANNELS, WHOLE, Place
from mclc.motion.differences import gain_between
from mclc.motion.interest import Spot
from mclc.motion.stillness import Change, Glance

REACH = 7  # pixels each way, for which a spot stands
MOST_SPOTS = 32  # beyond that, a full look is hardly dearer
MOST_LINED_UP = 16  # changes of a frame
LINGERING = 8  # frames after a clear change, for which a weak one in its place is looked at too
CLEAR_CHANGE = 6.3  # times the usual change, which noise seldom reaches
SPEEDS, OFF_LINE = (2, 48), 2.1  # pixels a frame; pixels
FORESIGHT = 2  # frames for which a flight is followed without showing


def changed_spots(glances: Sequence[Glance]) -> list[Spot] | None:
    """Where to look in the last of these consecutive frames. None if that is nearly everywhere."""
    recent = [glances[-1 - age].changes(glances[: -1 - age]) for age in range(LINGERING + 1)]
    clear, *earlier = ([each.spot for each in changes if each.score > CLEAR_CHANGE] for changes in recent)
    lingering = (each.spot for each in recent[0] if any(_are_near(each.spot, other) for other in chain(*earlier)))
    places = [_new_places(changes, before) for changes, before in pairwise(recent)]
    flying = (place + age * step for age in range(FORESIGHT + 1) for place, step in _in_line(places[age:]))
    spots: list[Spot] = []
    for spot in chain(clear, lingering, ((round(place.real), round(place.imag)) for place in flying)):
        if not any(_are_near(spot, other) for other in spots):
            spots.append(spot)
        if len(spots) > MOST_SPOTS:
            return None
    return spots


def _are_near(one: Spot, other: Spot) -> bool:
    return abs(one[0] - other[0]) <= REACH and abs(one[1] - other[1]) <= REACH


def _new_places(changes: list[Change], before: list[Change]) -> list[complex]:
    """Compression holds noise in place for a while. A target that is as slow builds up, and becomes clear."""
    known = {each.spot for each in before}
    return [complex(*each.spot) for each in changes if each.spot not in known][:MOST_LINED_UP]


def _in_line(places: Sequence[list[complex]]) -> Iterator[tuple[complex, complex]]:
    """Those of the first frame that continue two earlier ones at an even pace, as noise seldom does, with steps."""
    for age, place in product((1, 2), places[0]):
        for before in places[age]:
            if SPEEDS[0] * age <= abs(place - before) <= SPEEDS[1] * age:
                step = (place - before) / age
                misses = (abs(before - more * step - other) for more in (1, 2) for other in places[age + more])
                if min(misses, default=OFF_LINE) < OFF_LINE:
                    yield place, step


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
