"""Following one target from a click, by the detector's candidates, and by its contrast where there are none."""

from collections import deque
from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mclc.annotate.clips.scanning import Scan
from mclc.annotate.clips.spots import Spots, best_scale
from mclc.errors import UserError
from mclc.motion.registration import moved
from mclc.tracking.candidates import Candidate

GATE, GATE_GROWTH = 3.5, 0.7  # pixels from where it is expected, and more for each frame unseen
FIRST_GATE = 10  # while its speed is unknown
LEAP = 18  # pixels that a sharp turn, a shake or lost frames may take it
SNAP = 5  # pixels from a click to the spot that it means
LONGEST_GAP = 12  # frames
FAINT, CLEAR = 0.4, 0.6  # of the contrast that it had
STANDS_OUT = 3.5  # times the deviation of the contrasts round it
_REMEMBERED = 6  # places, from which the velocity is taken
_CONTRASTS_REMEMBERED = 30

CUT, LOST, LEFT, END = "a cut", "the target was lost", "the target leaves the picture", "the end of the clip"


class Place(NamedTuple):
    """Where the target is in one frame."""

    number: int
    x: float
    y: float
    is_sure: bool

    @classmethod
    def at(cls, number: int, place: np.ndarray, is_sure: bool) -> "Place":
        return cls(number, float(place[0]), float(place[1]), is_sure)


def follow(scan: Scan, start: int, click: tuple[int, int], direction: int) -> Generator[Place, None, str]:
    """The target's places after or before frame `start`, in that order. Returns why there are no more.

    Doubtful places are given only once a sure one has come after them, so a track never ends on clutter.
    """
    target = _Target(scan, start, np.array(click, float))
    held: list[Place] = []
    for number in range(start + direction, scan.length if direction > 0 else -1, direction):
        later = max(number, number - direction)
        if scan.is_cut_before(later):
            return CUT
        camera = np.eye(3) if (measured := scan[later].camera) is None else measured
        target.carry(np.linalg.inv(camera) if direction > 0 else camera, is_repeat=scan[later].is_repeat)
        before, place = target.last_sure, target.look_in(number)
        if place and place.is_sure:
            yield from _bridged(held, before, place)
            yield place
            held = []
            continue
        held.append(place or Place(number, np.nan, np.nan, False))
        if target.is_outside:
            return LEFT
        if len(held) > LONGEST_GAP:
            return LOST
    if any(np.isnan(place.x) for place in held):
        return LOST
    yield from held
    return END


def _bridged(held: list[Place], before: Place, after: Place) -> list[Place]:
    """Frames in which nothing was seen get a place on the line between the two sure ones."""
    bridged = []
    for place in held:
        share = (place.number - before.number) / (after.number - before.number)
        between = before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
        bridged.append(Place(place.number, *between, False) if np.isnan(place.x) else place)
    return bridged


class _Target:
    """Its place, speed and contrast, as last seen."""

    def __init__(self, scan: Scan, number: int, click: np.ndarray) -> None:
        self._scan, self._shape = scan, scan.pixels(number).shape
        own = min(scan[number].candidates, key=lambda each: _gap(each, click), default=None)
        own = own if own and _gap(own, click) <= SNAP else None
        self._place = own.place if own else click
        self._radius = _radius(own) if own else 2.0
        self._travel, self._clock, self._unseen = np.zeros(2), 0, 0
        self._course = deque([(0, self._travel)], _REMEMBERED)
        self._scale = best_scale(scan.pixels(number), self._place)
        self._contrasts = deque([self._spots(number, self._place, 1).strongest()], _CONTRASTS_REMEMBERED)
        self._rivals = _places(scan[number].candidates, but=own)  # what else was there when it was last detected
        self.last_sure, self._to_last_sure = Place.at(number, self._place, True), np.eye(3)

    @property
    def expected(self) -> np.ndarray:
        (first_time, first), (last_time, last) = self._course[0], self._course[-1]
        return self._place + (last - first) / max(last_time - first_time, 1) * (self._clock - last_time)

    @property
    def is_outside(self) -> bool:
        return bool((self.expected < -1).any() or (self.expected > self._shape[::-1]).any())

    def carry(self, transform: np.ndarray, is_repeat: bool) -> None:
        """On to the next frame, whose background has moved by `transform`."""
        self._place, self._rivals = moved(self._place, transform), moved(self._rivals, transform)
        self._to_last_sure = self._to_last_sure @ np.linalg.inv(transform)
        self._clock += not is_repeat
        self._unseen += not is_repeat

    def look_in(self, number: int) -> Place | None:
        """None if nothing like it is near."""
        gate = GATE + self._radius / 2 + GATE_GROWTH * max(self._unseen - 1, 0)
        gate = max(gate, FIRST_GATE) if len(self._course) < 2 else gate
        candidates = self._scan[number].candidates
        firm = [candidate for candidate in candidates if candidate.margin > 0]
        newcomers = self._without_rivals(firm)
        if found := self._nearest(firm, gate) or self._leap(number, newcomers):
            if self._distance(found) > gate:
                self._course.clear()  # a leap says nothing of its speed
            self._radius += (_radius(found) - self._radius) / 4
            self._rivals = _places(candidates, but=found)
            self._scale += (max(self._radius / 2, 0.8) - self._scale) / 8
            self._contrasts.append(self._spots(number, found.place, 1).strongest())
            return self._see(number, found.place)
        with suppress(UserError):  # the frame cannot be read
            return self._look_closely(number, gate, self._nearest(candidates, gate))
        return None

    def _leap(self, number: int, newcomers: list[Candidate]) -> Candidate | None:
        found = self._nearest(newcomers, LEAP + self._radius)
        return None if found is None or self._is_a_stone(number, found.place) else found

    def _is_a_stone(self, number: int, place: np.ndarray) -> bool:
        """Whether this spot was there already, beside the target, when that was last seen."""
        if np.hypot(*(place - self._place)) < 1.5 + 2 * self._scale:
            return False
        now = self._spots(number, place, 1).strongest()
        before = self._spots(self.last_sure.number, moved(place, self._to_last_sure), 1).strongest()
        return not now or before / now > CLEAR

    def _look_closely(self, number: int, gate: float, weak: Candidate | None) -> Place | None:
        """Without the detector's word, a spot must have the target's contrast, and stand out from its surroundings."""
        usual = float(np.median(self._contrasts)) or 1
        spots = self._spots(number, weak.place, 1) if weak else self._spots(number, self.expected, gate)
        place, contrast = spots.most_like(usual)
        if contrast / usual < FAINT or self._is_a_stone(number, place):
            return None
        is_sure = contrast / usual > CLEAR and (weak is not None or abs(contrast) > STANDS_OUT * spots.deviation)
        if is_sure:
            return self._see(number, weak.place if weak else place)
        return Place.at(number, weak.place, False) if weak else None

    def _spots(self, number: int, middle: np.ndarray, reach: float) -> Spots:
        return Spots(self._scan.pixels(number), middle, self._scale, reach)

    def _without_rivals(self, firm: list[Candidate]) -> list[Candidate]:
        """A rival moves on with the candidate that is nearest to it."""
        newcomers = []
        for candidate in firm:
            distances = np.linalg.norm(self._rivals - candidate.place, axis=1)
            if distances.min(initial=np.inf) < GATE + _radius(candidate):
                self._rivals[distances.argmin()] = candidate.place
            else:
                newcomers.append(candidate)
        return newcomers

    def _nearest(self, candidates: list[Candidate], gate: float) -> Candidate | None:
        nearest = min(candidates, key=self._distance, default=None)
        return nearest if nearest and self._distance(nearest) < gate else None

    def _distance(self, candidate: Candidate) -> float:
        """From where it should be if it has flown on, or, as the second best, if it has stopped."""
        flown_on, stopped = (float(np.hypot(*(candidate.place - place))) for place in (self.expected, self._place))
        return min(flown_on, stopped + 1)

    def _see(self, number: int, place: np.ndarray) -> Place:
        place = place.clip(0, np.subtract(self._shape[::-1], 1))
        self._travel, self._place, self._unseen = self._travel + place - self._place, place, 0
        if not self._course or self._clock > self._course[-1][0]:
            self._course.append((self._clock, self._travel))
        self.last_sure, self._to_last_sure = Place.at(number, place, True), np.eye(3)
        return self.last_sure


def _places(candidates: list[Candidate], but: Candidate | None) -> np.ndarray:
    return np.reshape([each.place for each in candidates if each is not but and each.margin > -1], (-1, 2))


def _radius(candidate: Candidate) -> float:
    x0, y0, x1, y1 = candidate.detection.box
    return max(x1 - x0, y1 - y0, 1) / 2 + 0.5


def _gap(candidate: Candidate, place: np.ndarray) -> float:
    """From its nearest pixel."""
    return float(np.hypot(candidate.pixels.columns - place[0], candidate.pixels.rows - place[1]).min())
