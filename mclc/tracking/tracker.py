"""From a sequence's predictions to the detections that its tracks support."""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import nearest_pixel
from mclc.core.components import Component
from mclc.core.detections import TrackedDetection
from mclc.tracking.candidates import Sightings
from mclc.tracking.evidence import target_steps
from mclc.tracking.linking import Linker, Step, Track
from mclc.tracking.rules import Rules

LIVE_MEMORY = 150  # steps of a track that are kept, once outcomes are asked for along the way


class Outcome(NamedTuple):
    """One frame after tracking."""

    detections: list[TrackedDetection]
    painted: np.ndarray  # each pixel's track, or 0

    @property
    def mask(self) -> np.ndarray:
        return self.painted > 0


class Tracker:
    """Takes a sequence's frames in order. It keeps the pixels of candidates, and no frame."""

    def __init__(self, rules: Rules, numbers: Iterator[int] | None = None) -> None:
        self._rules, self._linker = rules, Linker(rules)
        self._waiting: deque[tuple[tuple[int, ...], int]] = deque()  # a frame's shape, and its picture
        self._frame, self._numbers = -1, numbers or count(1)
        self._picture = -1  # the frame that first showed the present picture
        self._ended: list[tuple[Track, list[Step]]] = []  # with the steps at which they were on a target
        self._scene_length, self._was_registered = 0, False

    def add(self, frame: Sightings, elapsed: int = 1) -> None:
        """What was found in the next frame. `elapsed` is above 1 if frames were left out before it."""
        self._frame += elapsed
        if not frame.is_repeat or self._picture < 0:
            self._picture = self._frame
            self._link(frame, elapsed)
        self._waiting.append((frame.shape, self._picture))

    def outcomes(self, but_last: int = 0) -> Iterator[Outcome]:
        """Decide the frames added so far, except for the last few. Tracks are numbered from 1 as they appear."""
        if len(self._waiting) <= but_last:
            return
        first, last = self._waiting[0][1], self._waiting[-1 - but_last][1]
        self._ended = [(track, steps) for track, steps in self._ended if steps[-1].frame >= first]
        by_picture = defaultdict(list)
        for track, steps in self._ended + self._judged(self._linker.open, scene_is_over=not but_last):
            for picture, part, confidence in _filled_in(steps, first, last):
                by_picture[picture].append((track, part, confidence))
        for track in self._linker.open:
            del track.steps[:-LIVE_MEMORY]
        while len(self._waiting) > but_last:
            shape, picture = self._waiting.popleft()
            yield self._outcome(by_picture[picture], shape)

    def _link(self, frame: Sightings, elapsed: int) -> None:
        if self._was_registered and not frame.history:  # a cut
            self._ended += self._judged(self._linker.end(), scene_is_over=True)
            self._scene_length = 0
        self._scene_length, self._was_registered = self._scene_length + 1, frame.camera is not None
        lost = self._linker.add(self._picture, frame.candidates, frame.camera, elapsed)
        self._ended += self._judged(lost, scene_is_over=False)

    def _judged(self, tracks: list[Track], scene_is_over: bool) -> list[tuple[Track, list[Step]]]:
        length = min(self._rules.length, (self._scene_length + 1) // 2) if scene_is_over else self._rules.length
        return [(track, steps) for track in tracks if (steps := target_steps(track, self._rules, length))]

    def _outcome(self, targets: list[tuple[Track, Component, float]], shape: tuple[int, ...]) -> Outcome:
        outcome = Outcome([], np.zeros(shape, dtype=np.int32))
        for track, whole, confidence in targets:
            if (part := _inside(whole, shape)).area:
                track.number = track.number or next(self._numbers)
                found = TrackedDetection(part.x, part.y, part.box, part.area, confidence, track.number)
                outcome.detections.append(found)
                outcome.painted[part] = track.number
        outcome.detections.sort(key=lambda found: found.track)
        return outcome


def _filled_in(steps: list[Step], first: int, last: int) -> Iterator[tuple[int, Component, float]]:
    """The frame, pixels and confidence of the steps that reach into first..last. A gap gets the last pixels, moved."""
    seen = [number for number, step in enumerate(steps) if step.candidate]
    for start, stop in pairwise([*seen, len(steps)]):
        before = steps[start]
        if before.frame > last or steps[stop - 1].frame < first:
            continue
        assert before.candidate
        part = before.candidate.pixels
        yield before.frame, part, before.candidate.detection.confidence
        for step in steps[start + 1 : stop]:
            after = steps[stop]
            flown = (after.travel - before.travel) * (step.frame - before.frame) / (after.frame - before.frame)
            across, down = map(nearest_pixel, step.place + flown - before.place)
            yield step.frame, Component(part.rows + down, part.columns + across), 0.0


def _inside(part: Component, shape: tuple[int, ...]) -> Component:
    inside = (part.rows >= 0) & (part.rows < shape[0]) & (part.columns >= 0) & (part.columns < shape[1])
    return Component(part.rows[inside], part.columns[inside])
