"""The end of the chain: predictions become results, directly or through the tracker."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mclc.core.detections import Detection, Prediction, TrackedDetection
from mclc.frames.names import folder_of
from mclc.frames.video.stream import Moment
from mclc.motion.history import Frame
from mclc.pipeline.sources import Input, Origin
from mclc.tracking.candidates import Sightings
from mclc.tracking.rules import Rules
from mclc.tracking.tracker import Outcome, Tracker

Predictions = Iterable[tuple[Input, Prediction]]


@dataclass(frozen=True, eq=False)
class Result:
    """What was found in one frame. `name` is the frame's in detections.csv, or its number in an iterable."""

    id: str = field(repr=False)
    name: str
    _read: Callable[[], np.ndarray] = field(repr=False)
    detections: Sequence[Detection | TrackedDetection]
    mask: np.ndarray = field(repr=False)
    moment: Moment = field(repr=False)

    @property
    def time(self) -> float | None:
        """Seconds since the first frame of its clip or stream, if that has a clock."""
        return self.moment.time

    @property
    def frame(self) -> np.ndarray:
        """Grey and white-hot, as the detector saw it."""
        return self._read()


class Outlines(NamedTuple):
    """A frame's own detections, with their mask in little memory."""

    detections: list[Detection]
    shape: tuple[int, ...]
    marked: np.ndarray  # flat indices

    @classmethod
    def of(cls, frame: Frame, prediction: Prediction) -> "Outlines":
        return cls(prediction.detections, frame.pixels.shape, np.flatnonzero(prediction.mask))

    def result(self, origin: Origin) -> Result:
        mask = np.zeros(self.shape, bool)
        mask.put(self.marked, True)
        return _result(origin, self.detections, mask)


def results_of(
    predictions: Predictions,
    threshold: float,
    rules: Rules | None,
    delay: int | None = None,
    numbers: Iterator[int] | None = None,
) -> Iterator[Result]:
    """Each frame's own detections, or with `rules` those of `tracked`."""
    if rules:
        sighted = ((origin, Sightings.of(frame, found, threshold)) for (origin, frame), found in predictions)
        yield from tracked(sighted, rules, delay, numbers)
        return
    for (origin, frame), found in predictions:
        yield _result(origin._replace(read=frame.pixels.view), found.detections, found.mask)


def tracked(
    sighted: Iterable[tuple[Origin, Sightings]],
    rules: Rules,
    delay: int | None = None,
    numbers: Iterator[int] | None = None,
) -> Iterator[Result]:
    """A frame's result comes `delay` frames after it, dropped ones included, or else at the end of its sequence.

    Tracks take their `numbers` in turn. By default those of each sequence count from 1.
    """
    for _, sequence in groupby(sighted, lambda pair: folder_of(pair[0].id)):
        tracker, last = Tracker(rules, numbers), None
        waiting: deque[Origin] = deque()
        for origin, sightings in sequence:
            now = origin.moment.number
            tracker.add(sightings, elapsed=1 if last is None else now - last)
            waiting.append(origin)
            if delay is not None:
                recent = sum(now - each.moment.number < delay for each in waiting)
                yield from _decided(waiting, tracker.outcomes(but_last=recent))
            last = now
        yield from _decided(waiting, tracker.outcomes())


def _decided(waiting: deque[Origin], outcomes: Iterable[Outcome]) -> Iterator[Result]:
    return (_result(waiting.popleft(), outcome.detections, outcome.mask) for outcome in outcomes)


def _result(origin: Origin, detections: Sequence[Detection | TrackedDetection], mask: np.ndarray) -> Result:
    return Result(origin.id, origin.name, origin.read, detections, mask, origin.moment)
