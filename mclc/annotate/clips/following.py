"""Following one target from a click, by the detector's candidates, and by its looks where there are none."""

from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import cv2
import numpy as np

from mclc.annotate.clips.scanning import Scan
from mclc.errors import UserError
from mclc.motion.registration import moved
from mclc.tracking.candidates import Candidate

GATE, GATE_GROWTH = 3.5, 0.7  # pixels from where it is expected, and more for each frame unseen
FIRST_GATE = 10  # while its speed is unknown
LEAP = 18  # pixels that a sharp turn, a shake or lost frames may take it
SNAP = 5  # pixels from a click to the spot that it means
LONGEST_GAP = 12  # frames
LEAST_LIKENESS, CLEAR_LIKENESS = 0.6, 0.85  # the correlation with its last looks
LEAST_CONTRAST = 0.4  # as a share of what it had
_REMEMBERED = 6  # places, from which the velocity is taken

CUT, LOST, LEFT, END = "a cut", "the target was lost", "the target leaves the picture", "the end of the clip"


class Place(NamedTuple):
    """Where the target is in one frame."""

    number: int
    x: float
    y: float
    is_sure: bool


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
        place = target.look_in(number)
        if place and place.is_sure:
            yield from _bridged(held, target.last_sure, place)
            yield place
            held, target.last_sure = [], place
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
    """Its place, speed and looks, as last seen."""

    def __init__(self, scan: Scan, number: int, click: np.ndarray) -> None:
        self._scan, self._shape = scan, scan.pixels(number).shape
        own = min(scan[number].candidates, key=lambda each: _gap(each, click), default=None)
        own = own if own and _gap(own, click) <= SNAP else None
        self._place = own.place if own else click
        self._radius = _radius(own) if own else 2.0
        self._known_to_detector = own is not None
        self._travel, self._clock, self._unseen = np.zeros(2), 0, 0
        self._course = deque([(0, self._travel)], _REMEMBERED)
        self._looks = self._patch(number, self._place, 0)
        self._rivals = _places(scan[number].candidates, but=own)  # what else was there when it was last detected
        self.last_sure = Place(number, *self._place, True)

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
        self._clock += not is_repeat
        self._unseen += not is_repeat

    def look_in(self, number: int) -> Place | None:
        """None if nothing like it is near."""
        gate = GATE + self._radius / 2 + GATE_GROWTH * max(self._unseen - 1, 0)
        gate = max(gate, FIRST_GATE) if len(self._course) < 2 else gate
        candidates = self._scan[number].candidates
        firm = [candidate for candidate in candidates if candidate.margin > 0]
        newcomers = self._without_rivals(firm)
        if found := self._nearest(firm, gate) or self._nearest(newcomers, LEAP + self._radius):
            if self._distance(found) > gate:
                self._course.clear()  # a leap says nothing of its speed
            self._radius += (_radius(found) - self._radius) / 4
            self._rivals, self._known_to_detector = _places(candidates, but=found), True
            return self._see(number, found.place, is_sure=True)
        likeness, place = self._best_likeness(number, gate)
        if weak := self._nearest(candidates, gate):
            is_alike = likeness > LEAST_LIKENESS and _gap(weak, place) <= 2
            return self._see(number, weak.place, is_sure=is_alike)
        if likeness < LEAST_LIKENESS:
            return None
        return self._see(
            number, place, likeness > (CLEAR_LIKENESS if self._known_to_detector else LEAST_LIKENESS + 0.1)
        )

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

    def _best_likeness(self, number: int, gate: float) -> tuple[float, np.ndarray]:
        reach, middle = int(gate) + 1, np.rint(self.expected)
        try:
            around = self._patch(number, middle, reach, side=len(self._looks))
        except UserError:
            return 0, middle
        likeness = cv2.matchTemplate(around, self._looks, cv2.TM_CCOEFF_NORMED)
        contrast = cv2.matchTemplate(around, self._looks, cv2.TM_CCOEFF) / (np.square(self._looks).sum() or 1)
        offsets = np.moveaxis(np.indices(likeness.shape)[::-1], 0, -1) - reach
        likeness[(contrast < LEAST_CONTRAST) | (np.linalg.norm(offsets, axis=-1) > gate)] = 0
        best = np.unravel_index((likeness - 0.01 * np.linalg.norm(offsets, axis=-1)).argmax(), likeness.shape)
        return float(likeness[best]), middle + offsets[best]

    def _see(self, number: int, place: np.ndarray, is_sure: bool) -> Place | None:
        if (place < -0.5).any() or (place >= np.subtract(self._shape[::-1], 0.5)).any():
            return None
        self._travel, self._place, self._unseen = self._travel + place - self._place, place, 0
        if not self._course or self._clock > self._course[-1][0]:
            self._course.append((self._clock, self._travel))
        if is_sure:
            self._looks = self._patch(number, place, 0)
        return Place(number, *place, is_sure)

    def _patch(self, number: int, middle: np.ndarray, margin: int, side: int | None = None) -> np.ndarray:
        """Round a place, less its mean."""
        half = (side // 2 if side else round(self._radius) + 2) + margin
        x, y = np.rint(middle).astype(int)
        rows, columns = (
            np.arange(at - half, at + half + 1).clip(0, size - 1) for at, size in zip((y, x), self._shape, strict=True)
        )
        patch = self._scan.pixels(number)[np.ix_(rows, columns)].astype(np.float64)
        return (patch - patch.mean()).astype(np.float32)


def _places(candidates: list[Candidate], but: Candidate | None) -> np.ndarray:
    return np.reshape([each.place for each in candidates if each is not but and each.margin > -1], (-1, 2))


def _radius(candidate: Candidate) -> float:
    x0, y0, x1, y1 = candidate.detection.box
    return max(x1 - x0, y1 - y0, 1) / 2 + 0.5


def _gap(candidate: Candidate, place: np.ndarray) -> float:
    """From its nearest pixel."""
    return float(np.hypot(candidate.pixels.columns - place[0], candidate.pixels.rows - place[1]).min())
