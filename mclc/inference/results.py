"""The end of the chain: predictions become results, directly or through the tracker."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from mclc.detections import Detection, Prediction, TrackedDetection
from mclc.inference.sources import Input
from mclc.io.names import folder_of
from mclc.io.video.stream import Moment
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


def untracked(predictions: Predictions) -> Iterator[Result]:
    """Each frame's own detections."""
    for given, prediction in predictions:
        yield Result(
            given.id, given.name, given.frame.pixels.view, prediction.detections, prediction.mask, given.moment
        )


def tracked(
    predictions: Predictions,
    rules: Rules,
    threshold: float,
    delay: int | None = None,
    numbers: Iterator[int] | None = None,
) -> Iterator[Result]:
    """A frame's result comes `delay` frames after it, dropped ones included, or else at the end of its sequence.

    Tracks take their `numbers` in turn. By default those of each sequence count from 1.
    """
    for _, sequence in groupby(predictions, lambda pair: folder_of(pair[0].id)):
        tracker, last = Tracker(rules, threshold, numbers), None
        waiting: deque[tuple[str, str, Callable[[], np.ndarray], Moment]] = deque()
        for given, prediction in sequence:
            now = given.moment.number
            tracker.add(given.frame, prediction, elapsed=1 if last is None else now - last)
            waiting.append((given.id, given.name, given.read, given.moment))
            if delay is not None:
                recent = sum(now - moment.number < delay for *_, moment in waiting)
                yield from _results(waiting, tracker.outcomes(but_last=recent))
            last = now
        yield from _results(waiting, tracker.outcomes())


def _results(waiting: deque[Any], outcomes: Iterable[Outcome]) -> Iterator[Result]:
    for outcome in outcomes:
        id_, name, read, moment = waiting.popleft()
        yield Result(id_, name, read, outcome.detections, outcome.mask, moment)
