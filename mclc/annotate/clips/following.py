"""Following one target from a click. The tracker's linker does it, and the click stands in for the verifier."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mclc.annotate.clips.scanning import Scan
from mclc.annotate.lookalikes import SNAP, Look, clicked_spot, with_lookalikes
from mclc.errors import UserError
from mclc.motion.registration import moved
from mclc.tracking.candidates import Candidates
from mclc.tracking.kalman import expected
from mclc.tracking.linking import Linker
from mclc.tracking.tracker import seconds_of

RUN_UP = 8  # frames before the click, so that its speed is known, and its neighbours have tracks of their own
REACH = 16  # pixels from where it is expected, in which spots like it are looked for
LONGEST_GAP = 12  # frames
CLEAR, STANDS_OUT = 0.6, 4  # without the detector's word: of the contrast that it had, and of the texture round it

CUT, LOST, LEFT, END = "a cut", "the target was lost", "the target leaves the picture", "the end of the clip"


class Waypoint(NamedTuple):
    """Where the target is in one frame."""

    number: int
    x: float
    y: float
    is_sure: bool


def follow(scan: Scan, start: int, click: tuple[int, int], direction: int) -> Generator[Waypoint, None, str]:
    """The target's places after or before frame `start`, in that order. Returns why there are no more.

    Doubtful places are given only once a sure one has come after them, so a track never ends on clutter.
    """
    target = _Target(scan, start, click, direction)
    last = Waypoint(start, *click, True)
    weak: dict[int, Waypoint] = {}
    for number in range(start + direction, scan.length if direction > 0 else -1, direction):
        for found in target.look_in(number):
            if found.is_sure:
                yield from between(last, found, weak)
                yield found
                last = found
            else:
                weak[found.number] = found
        if last.number != number and target.has_met_a_cut:
            return CUT
        if target.is_over or abs(number - last.number) > LONGEST_GAP:
            return LEFT if target.is_outside else LOST
    rest = range(last.number + direction, scan.length if direction > 0 else -1, direction)
    if not all(number in weak for number in rest):
        return LEFT if target.is_outside else LOST
    yield from (weak[number] for number in rest)
    return END


def between(before: Waypoint, after: Waypoint, weak: dict[int, Waypoint]) -> Iterator[Waypoint]:
    """A frame in which nothing was seen gets a place on the line between the two sure ones."""
    step = 1 if after.number > before.number else -1
    for number in range(before.number + step, after.number, step):
        share = (number - before.number) / (after.number - before.number)
        x, y = before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
        yield weak.get(number) or Waypoint(number, x, y, False)


class _Target:
    """One track of a linker that plays the clip in this direction."""

    def __init__(self, scan: Scan, start: int, click: tuple[int, int], direction: int) -> None:
        self._scan, self._direction, self._linker = scan, direction, Linker(scan.linking)
        self._pictures: dict[int, tuple[int, Candidates]] = {}  # by the linker's count
        self.has_met_a_cut = self.is_outside = False
        for number in range(start - RUN_UP * direction, start, direction):
            if 0 <= number < scan.length and not (earlier := self._played(number)).is_repeat:
                self._linker.add(earlier, self._time(number))

        candidates = self._played(start)
        parts = candidates.parts
        gaps = (
            -parts.max(-np.hypot(parts.columns - click[0], parts.rows - click[1])) + 2 * candidates.features["is_spot"]
        )
        if gaps.min(initial=np.inf) <= SNAP:
            row = int(gaps.argmin())
        else:
            row, candidates = len(candidates), candidates + clicked_spot(scan.pixels(start), click)
        self._linker.add(candidates, self._time(start))
        self._id = self._linker.track_of(row, candidates, self._time(start))
        self._look, self._latest = Look.of(candidates.features[row]), Waypoint(start, *click, True)

    @property
    def is_over(self) -> bool:
        return self._id not in self._linker.tracks["id"]

    def look_in(self, number: int) -> list[Waypoint]:
        """What this frame settles: itself, and the two before it if the track is found again."""
        candidates, time = self._played(number), self._time(number)
        self.has_met_a_cut = candidates.is_cut
        if candidates.is_repeat:
            is_seen = self._latest.number == number - self._direction
            self._latest = self._latest._replace(number=number) if is_seen else self._latest
            return [self._latest] * is_seen
        (place,) = expected(self._linker.tracks[self._linker.tracks["id"] == self._id], time)
        place = place if candidates.camera is None else moved(place, np.linalg.inv(candidates.camera))
        self.is_outside = bool((place < -1).any() or (place > candidates.shape[::-1]).any())
        with suppress(UserError):  # the frame cannot be read
            candidates = with_lookalikes(candidates, self._scan.pixels(number), place, REACH, self._look)

        all_steps = self._linker.add(candidates, time)
        self._pictures[self._linker.picture] = number, candidates
        self._pictures.pop(self._linker.picture - LONGEST_GAP - 1, None)
        own = [
            (picture, row)
            for steps in all_steps
            for track, picture, row, _ in zip(*steps, strict=True)
            if track == self._id
        ]
        return [self._seen(picture, row) for picture, row in own if picture in self._pictures]

    def _seen(self, picture: int, row: int) -> Waypoint:
        number, candidates = self._pictures[picture]
        features = candidates.features[row]
        is_like_it = features["contrast"] > self._look.contrast + np.log(CLEAR)
        is_sure = features["logit"] > 0 or (is_like_it and features["over_texture"] > np.log(STANDS_OUT))
        if is_sure:  # slowly, so that a target may fade, but not into the noise within a few frames
            self._look = self._look._replace(contrast=0.9 * self._look.contrast + 0.1 * float(features["contrast"]))
        x, y = candidates.parts.centroids[row].tolist()
        self._latest = Waypoint(number, x, y, bool(is_sure))
        return self._latest

    def _played(self, number: int) -> Candidates:
        """Backwards, a frame follows the one after it."""
        own = self._scan[number][1]
        if self._direction > 0 or number + 1 == self._scan.length:
            return own if self._direction > 0 else replace(own, camera=None, is_repeat=False, is_cut=False)
        later = self._scan[number + 1][1]
        camera = None if later.camera is None else np.linalg.inv(later.camera)
        return replace(own, camera=camera, is_repeat=later.is_repeat, is_cut=later.is_cut)

    def _time(self, number: int) -> float:
        return self._direction * seconds_of(self._scan[number][0].moment)
