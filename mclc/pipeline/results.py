"""What the pipeline gives: a result for each frame, and each track once it has ended."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mclc.core.detections import Detection, Detections
from mclc.core.tracks import Track, TrackPoint
from mclc.pipeline.sources import Origin


class Prediction(NamedTuple):
    """A detector's output for one still, at the still's size."""

    detections: list[Detection]
    mask: np.ndarray
    probability: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What was found in one frame. `ended` are the tracks that no later frame will have."""

    origin: Origin
    table: Detections
    ended: Sequence[int] = ()

    @property
    def name(self) -> str:
        """The frame's in detections.csv, or its number in an iterable."""
        return self.origin.name

    @property
    def time(self) -> float | None:
        """Seconds since the first frame of its clip or stream, if that has a clock."""
        return self.origin.moment.time

    @property
    def frame(self) -> np.ndarray:
        """Grey and white-hot, as the detector saw it."""
        return self.origin.read()

    @cached_property
    def detections(self) -> list[Detection]:
        return list(self.table)

    @property
    def mask(self) -> np.ndarray:
        return self.table.parts.mask(self.origin.shape)

    def __repr__(self) -> str:
        return f"Result(name={self.name!r}, detections={self.detections})"


def tracks_of(results: Iterable[Result]) -> Iterator[Track]:
    """Each track as soon as it has ended."""
    points: dict[int, list[TrackPoint]] = defaultdict(list)
    for result in results:
        for detection in result.detections:
            assert detection.track
            points[detection.track].append(TrackPoint(result.origin.moment.number, result.time, detection))
        for number in result.ended:
            yield Track(result.origin.source, number, points.pop(number))
