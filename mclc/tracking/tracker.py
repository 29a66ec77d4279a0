"""From a sequence's predictions to those that its tracks bear out."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mclc.inference.predictor import Detection, Prediction
from mclc.io.clicks import nearest_pixel
from mclc.io.components import Component
from mclc.motion.history import Frame
from mclc.tracking.candidates import candidates
from mclc.tracking.evidence import target_steps
from mclc.tracking.linking import Linker, Step, Track
from mclc.tracking.rules import Rules


class Followed(NamedTuple):
    """One frame's outcome. A detection that only fills a gap has confidence 0."""

    detections: list[Detection]
    tracks: list[int]  # of each detection
    painted: np.ndarray  # each pixel's track, or 0

    @property
    def mask(self) -> np.ndarray:
        return self.painted > 0


class Tracker:
    """Takes a sequence's frames in order. It keeps the pixels of candidates, and no frame."""

    def __init__(self, rules: Rules, threshold: float) -> None:
        self._rules, self._threshold, self._linker = rules, threshold, Linker(rules)
        self._shapes: list[tuple[int, ...]] = []
        self._pictures: list[int] = []  # for each frame, the one that first showed its picture
        self._targets: list[list[Step]] = []
        self._scene_length, self._was_registered = 0, False

    def add(self, frame: Frame, prediction: Prediction) -> None:
        """The next frame, and what the detector made of it."""
        number = len(self._shapes)
        self._shapes.append(frame.pixels.shape)
        self._pictures.append(self._pictures[-1] if frame.is_repeat and number else number)
        if self._pictures[-1] != number:
            return
        if self._was_registered and not frame.history:  # a cut
            self._judge(self._linker.end())
            self._scene_length = 0
        self._scene_length, self._was_registered = self._scene_length + 1, frame.camera is not None
        ended = self._linker.add(number, candidates(prediction, self._threshold), frame.camera)
        self._judge(ended, goes_on=True)

    def outcomes(self) -> Iterator[Followed]:
        """One for each frame that was added. Tracks are numbered from 1, in the order they began."""
        self._judge(self._linker.end())
        by_picture = defaultdict(list)
        for number, steps in enumerate(sorted(self._targets, key=lambda steps: steps[0].frame), 1):
            for frame, part, confidence in _filled_in(steps):
                by_picture[frame].append((number, part, confidence))
        for shape, picture in zip(self._shapes, self._pictures, strict=True):
            outcome = Followed([], [], np.zeros(shape, dtype=np.int32))
            for number, whole, confidence in by_picture.get(picture, ()):
                if (part := _inside(whole, shape)).area:
                    outcome.detections.append(Detection(part.x, part.y, part.box, part.area, confidence))
                    outcome.tracks.append(number)
                    outcome.painted[part] = number
            yield outcome

    def _judge(self, tracks: list[Track], goes_on: bool = False) -> None:
        pictures = 2 * self._rules.length if goes_on else self._scene_length
        self._targets += filter(None, (target_steps(track, self._rules, pictures) for track in tracks))


def _filled_in(steps: list[Step]) -> Iterator[tuple[int, Component, float]]:
    """Each step's frame, pixels and confidence. In a gap they are the last sighting's pixels, moved."""
    seen = [number for number, step in enumerate(steps) if step.candidate]
    for start, stop in pairwise([*seen, len(steps)]):
        before = steps[start]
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
