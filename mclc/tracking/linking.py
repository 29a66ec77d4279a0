"""Linking candidates into tracks by distance. The boxes of three-pixel targets do not overlap from frame to frame."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from mclc.motion.registration import moved
from mclc.tracking.candidates import Candidate
from mclc.tracking.rules import Rules

GATE, GATE_GROWTH = 3.5, 0.5  # pixels from where a track is expected, and more for each picture unseen
ESTABLISHED = 3  # sightings
STALL = 0.3  # pixels; a target that has moved by less may be in a frozen picture
LONGEST_FREEZE = 60  # frames, as when a camera closes its shutter to recalibrate
_REMEMBERED = 6  # places, from which the velocity is taken


class Step(NamedTuple):
    """A track in one picture. Without a candidate, `place` is its last one, carried along with the background."""

    frame: int
    candidate: Candidate | None
    place: np.ndarray  # (x, y) in the frame
    travel: np.ndarray  # against the background, since the track began


class Track:
    """One step for each picture, from its first sighting on."""

    def __init__(self, frame: int, candidate: Candidate) -> None:
        self.steps = [Step(frame, candidate, candidate.place, np.zeros(2))]
        self.sightings, self.unseen = 1, 0
        self.number = 0  # until it is first reported
        self._course = deque(self.steps, _REMEMBERED)  # the steps at which it had moved on

    def carry(self, frame: int, place: np.ndarray) -> None:
        """Begin a step in the next picture, whose background has taken the last place to this one."""
        self.steps.append(Step(frame, None, place, self.steps[-1].travel))
        self.unseen += 1

    def see(self, candidate: Candidate) -> None:
        """Complete the present step."""
        frame, _, place, travel = self.steps[-1]
        step = self.steps[-1] = Step(frame, candidate, candidate.place, travel + candidate.place - place)
        self.sightings, self.unseen = self.sightings + 1, 0
        if np.hypot(*(step.travel - self._course[-1].travel)) > STALL:
            self._course.append(step)

    @property
    def was_just_detected(self) -> bool:
        """Whether it had a candidate above the threshold in the picture before the present one."""
        before = self.steps[-2].candidate
        return before is not None and before.margin > 0

    def look_ahead(self) -> np.ndarray:
        """Where it should be in the present picture, if it has flown on."""
        now, first, last = self.steps[-1], self._course[0], self._course[-1]
        elapsed = now.frame - last.frame
        if elapsed > LONGEST_FREEZE:
            return now.place
        velocity = (last.travel - first.travel) / max(last.frame - first.frame, 1)
        return now.place + last.travel + velocity * elapsed - now.travel


class Linker:
    """Takes a sequence's pictures in order. Repeated frames are left out."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.open: list[Track] = []

    def add(
        self, frame: int, candidates: Sequence[Candidate], camera: np.ndarray | None, elapsed: int = 1
    ) -> list[Track]:
        """Returns the tracks that have ended. `camera` is as in `Frame`, and `elapsed` as in `Tracker.add`."""
        reach = self.rules.speed * elapsed
        transform = np.eye(3) if camera is None else np.linalg.inv(camera)
        places = moved(np.reshape([track.steps[-1].place for track in self.open], (-1, 2)), transform)
        for track, place in zip(self.open, places, strict=True):
            track.carry(frame, place.copy())
        strong = [candidate for candidate in candidates if candidate.margin > 0]
        weak = [candidate for candidate in candidates if candidate.margin <= 0]
        established = [track for track in self.open if track.sightings >= ESTABLISHED]
        young = [track for track in self.open if track.sightings < ESTABLISHED]
        # Established tracks choose first, so that clutter which has just appeared cannot steal their target.
        # Of those, the ones that were just detected come first, or a stone would take the target that passes over it.
        _assign([track for track in established if track.was_just_detected], strong, GATE)
        _assign(established, strong, GATE)
        _assign(established, weak, GATE)
        # A sharp turn, or a shake that could not be measured, may move a target as far as it can fly.
        _assign(established, strong, reach + (GATE if camera is None else 0))
        _assign(young, strong, reach + GATE)
        _assign(young, weak, GATE)
        ended = [track for track in self.open if track.unseen > self.rules.gap]
        self.open = [track for track in self.open if track.unseen <= self.rules.gap]
        self.open += [Track(frame, candidate) for candidate in strong + weak]
        return ended

    def end(self) -> list[Track]:
        """End all tracks, at a cut or after the last picture."""
        ended, self.open = self.open, []
        return ended


def _assign(tracks: list[Track], free: list[Candidate], gate: float) -> None:
    """Give each track that is still unseen at most one candidate, and take those out of `free`."""
    tracks = [track for track in tracks if track.unseen]
    if not (tracks and free):
        return
    places = np.array([candidate.place for candidate in free])
    flown_on = cdist([track.look_ahead() for track in tracks], places)
    stopped = cdist([track.steps[-1].place for track in tracks], places) + 1  # the second best
    gates = gate + GATE_GROWTH * np.array([track.unseen - 1 for track in tracks])
    costs = np.minimum(flown_on, stopped) / gates[:, None]
    pairs = [pair for pair in zip(*linear_sum_assignment(np.minimum(costs, 1)), strict=True) if costs[pair] < 1]
    for row, column in pairs:
        tracks[row].see(free[column])
    taken = {column for _, column in pairs}
    free[:] = [candidate for column, candidate in enumerate(free) if column not in taken]
