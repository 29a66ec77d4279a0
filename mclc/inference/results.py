"""The end of the chain: predictions become results, directly or through the tracker."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from mclc.detections import Detection, Prediction, TrackedDetection
from mclc.inference.sources import Input
from mclc.io.names import folder_of
from mclc.tracking.rules import Rules
from mclc.tracking.tracker import Tracker

Predictions = Iterable[tuple[Input, Prediction]]


@dataclass(frozen=True, eq=False)
class Result:
    """What was found in one frame. `name` is the frame's in detections.csv, or its number in an iterable."""

    id: str = field(repr=False)
    name: str
    _read: Callable[[], np.ndarray] = field(repr=False)
    detections: Sequence[Detection | TrackedDetection]
    mask: np.ndarray = field(repr=False)

    @property
    def frame(self) -> np.ndarray:
        """Grey and white-hot, as the detector saw it."""
        return self._read()


def untracked(predictions: Predictions) -> Iterator[Result]:
    """Each frame's own detections."""
    for given, prediction in predictions:
        yield Result(given.id, given.name, given.frame.pixels.view, prediction.detections, prediction.mask)


def tracked(predictions: Predictions, rules: Rules, threshold: float, delay: int | None = None) -> Iterator[Result]:
    """A frame's result comes `delay` frames after it. Without one it waits for the end of its sequence."""
    for _, sequence in groupby(predictions, lambda pair: folder_of(pair[0].id)):
        tracker = Tracker(rules, threshold)
        waiting: deque[tuple[str, str, Callable[[], np.ndarray]]] = deque()
        for given, prediction in sequence:
            tracker.add(given.frame, prediction)
            waiting.append((given.id, given.name, given.read))
            for outcome in () if delay is None else tracker.outcomes(but_last=delay):
                yield Result(*waiting.popleft(), outcome.detections, outcome.mask)
        for outcome in tracker.outcomes():
            yield Result(*waiting.popleft(), outcome.detections, outcome.mask)
