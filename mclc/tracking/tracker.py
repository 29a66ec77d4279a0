"""From a sequence's candidates to the detections that its tracks support.

Each frame is decided a fixed number of frames later. So a file, a stream and a Python iterable give the same tracks,
and memory does not grow.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from mclc.core.components import Components
from mclc.core.detections import Detections
from mclc.core.tracks import USUAL_RATE
from mclc.frames.video.stream import Moment
from mclc.tracking import verdicts
from mclc.tracking.candidates import Candidates
from mclc.tracking.gaps import LONGEST_GAP, filled_in
from mclc.tracking.linking import Linker, Steps
from mclc.tracking.settings import Settings
from mclc.tracking.standing import Standing, stands_still
from mclc.tracking.trust import WEAKEST_TRUSTED, Trust
from mclc.tracking.verifier import WIDTH, Verifier, looks_of

DELAY = 15  # frames, dropped ones included
LEAST_DELAY = 5  # frames that did arrive
FIRST_MARGIN = 1.5  # logits above the threshold, for a track's first report. Else each doubt would be an event
_UNLINKED = -1
_NOTHING = Detections.untracked(Components.none(), np.zeros(0))


class Decision(NamedTuple):
    """One frame after tracking."""

    detections: Detections
    ended: list[int]  # the tracks that no later frame will have


class _Picture:
    """A frame that repeats no other, with the track and the verifier's state of each candidate that has one."""

    def __init__(self, number: int, time: float, candidates: Candidates) -> None:
        self.number, self.time, self.candidates = number, time, candidates
        self.ids = np.full(len(candidates), _UNLINKED)
        self.states = np.zeros((len(candidates), WIDTH), np.float32)
        self.fills: list[Detections] = []
        self.detections: Detections | None = None


@dataclass
class _Memory:
    """Of one track."""

    state: np.ndarray
    last_picture: int
    number: int = 0  # until it is first reported
    trust: Trust = field(default_factory=Trust)


class Tracker:
    """Takes a sequence's frames in order. Tracks are numbered on from `last_number` as they are first reported."""

    def __init__(self, verifier: Verifier, settings: Settings, threshold: float, last_number: int = 0) -> None:
        self._verifier, self._settings, self._cut, self.last_number = verifier, settings, logit(threshold), last_number
        self._may_trust = not verifier.is_tuned
        self._linker, self._standing = Linker(settings.linking), Standing(threshold)
        self._frames: deque[tuple[int, _Picture, bool]] = deque()  # the undecided, with `Moment.dropped`, and if empty
        self._pictures: dict[int, _Picture] = {}
        self._memories: dict[int, _Memory] = {}

    def add(self, candidates: Candidates, moment: Moment) -> list[Decision]:
        """The decisions that are now due, one for each frame and in order."""
        candidates = self._standing.completed(candidates)
        # Most of a fixed camera's night is empty, and costs nothing. Mere spots matter only to a track.
        is_empty = candidates.focus is not None and self._linker.is_idle and bool(candidates.features["is_spot"].all())
        if not ((candidates.is_repeat or is_empty) and self._frames):
            self._link(candidates, seconds_of(moment))
        self._frames.append((moment.dropped, self._pictures[self._linker.picture], is_empty))
        decisions = []
        while len(self._frames) > LEAST_DELAY and len(self._frames) + moment.dropped - self._frames[0][0] > DELAY:
            decisions.append(self._decide(is_open=True))
        return decisions

    def finish(self) -> list[Decision]:
        """Those of the frames that are left."""
        return [self._decide(is_open=False) for _ in range(len(self._frames))]

    def _link(self, candidates: Candidates, time: float) -> None:
        all_steps = self._linker.add(candidates, time)
        picture = self._pictures[self._linker.picture] = _Picture(self._linker.picture, time, candidates)
        for steps in all_steps:
            self._remember(steps)
        still = np.flatnonzero(stands_still(candidates))
        is_reported = np.array(
            [id_ != _UNLINKED and self._memories[id_].number > 0 for id_ in picture.ids[still]], bool
        )
        is_reported[is_reported] = self._is_accepted(picture, still[is_reported])
        self._standing.see(candidates, still, is_reported)

    def _remember(self, steps: Steps) -> None:
        """Take each track's state one sighting further. One in a picture that is decided already is passed over."""
        for number in sorted(set(steps.pictures.tolist())):
            if picture := self._pictures.get(number):
                is_in_picture = steps.pictures == number
                ids, _, rows, paths = (column[is_in_picture] for column in steps)
                for id_ in set(ids.tolist()) - self._memories.keys():
                    self._memories[id_] = _Memory(np.zeros(WIDTH, np.float32), number)
                memories = [self._memories[id_] for id_ in ids.tolist()]
                before = np.array([memory.state for memory in memories])
                states = verdicts.follow(self._verifier, looks_of(picture.candidates.features)[rows], paths, before)
                picture.ids[rows], picture.states[rows] = ids, states
                margins = (picture.candidates.features["logit"][rows] - self._cut).tolist()
                for memory, state, margin, path in zip(memories, states, margins, paths.tolist(), strict=True):
                    memory.state, memory.last_picture = state, number
                    memory.trust.add(margin, path)

    def _decide(self, is_open: bool) -> Decision:
        _, picture, is_empty = self._frames.popleft()
        if picture.detections is None:
            picture.detections = self._reported(picture)
        detections = _NOTHING if is_empty else picture.detections
        if self._frames and self._frames[0][1] is picture:
            return Decision(detections, [])
        del self._pictures[picture.number]
        alive = set(self._linker.tracks["id"].tolist()) if is_open else set()
        over = [id_ for id_, each in self._memories.items() if each.last_picture <= picture.number and id_ not in alive]
        numbers = [self._memories.pop(id_).number for id_ in over]
        return Decision(detections, sorted(filter(None, numbers)))

    def _reported(self, picture: _Picture) -> Detections:
        rows = np.flatnonzero(picture.ids != _UNLINKED)
        rows = rows[self._is_accepted(picture, rows)]
        for id_ in picture.ids[rows].tolist():
            if not self._memories[id_].number:
                self._memories[id_].number = self.last_number = self.last_number + 1
        self._fill_gaps(picture, rows)
        table = Detections.joined([self._detections(picture, rows), *picture.fills])
        return table[np.unique(table.tracks, return_index=True)[1]]

    def _is_accepted(self, picture: _Picture, rows: np.ndarray) -> np.ndarray:
        """Whether each of these linked candidates is a target, by all that is known of their tracks now."""
        if not len(rows):
            return np.zeros(0, bool)
        memories = [self._memories[id_] for id_ in picture.ids[rows].tolist()]
        latest = np.array([memory.state for memory in memories])
        last_seen = np.array([memory.last_picture for memory in memories], np.float32)
        inputs = picture.states[rows], latest, last_seen - picture.number, self._linker.picture - last_seen
        logits = verdicts.on_track(self._verifier, *inputs)
        own = picture.candidates.features["logit"][rows]
        if self._settings.targets_stand_still:
            logits = np.maximum(logits, own)
        is_trusted = np.array([memory.trust.is_earned for memory in memories]) & (own > self._cut + WEAKEST_TRUSTED)
        is_trusted &= self._may_trust
        return is_trusted | (logits > self._cut + FIRST_MARGIN * np.array([not memory.number for memory in memories]))

    def _detections(self, picture: _Picture, rows: np.ndarray) -> Detections:
        numbers = np.array([self._memories[id_].number for id_ in picture.ids[rows].tolist()], int)
        return replace(picture.candidates.detections(rows), tracks=numbers)

    def _fill_gaps(self, picture: _Picture, rows: np.ndarray) -> None:
        """Give the next pictures a detection for each track that they lack, if it is soon a target again."""
        span = [picture]
        while len(rows) and len(span) <= LONGEST_GAP + 1 and (later := self._pictures.get(span[-1].number + 1)):
            span.append(later)
            _, own, theirs = np.intersect1d(picture.ids[rows], later.ids, return_indices=True)
            is_back = self._is_accepted(later, theirs)
            if len(span) > 2 and is_back.any():
                start, end = self._detections(picture, rows[own[is_back]]), later.candidates.parts[theirs[is_back]]
                fills = filled_in(start, end, [each.candidates for each in span], [each.time for each in span])
                for between, fill in zip(span[1:-1], fills, strict=True):
                    between.fills.append(fill)
            rows = np.delete(rows, own[is_back])


def seconds_of(moment: Moment) -> float:
    """By the source's own clock, if it has one."""
    return moment.number / USUAL_RATE if moment.time is None else moment.time
