"""What the pipeline gives: a result for each frame, and each track once it has ended."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mclc.core.detections import Detection, Detections, Name
from mclc.core.tracks import Track, TrackPoint
from mclc.pipeline.sources import Origin


class Prediction(NamedTuple):
    """A detector's output for one still, at the still's size."""

    detections: list[Detection]
    mask: np.ndarray
    probability: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What was found in one frame. `ended` has the final name of each track that no later frame will have."""

    origin: Origin
    table: Detections
    ended: Mapping[int, Name] = field(default_factory=dict)
    sightings: Mapping[int, np.void] = field(default_factory=dict)  # by track, what it is named from
    portraits: Mapping[int, np.ndarray] = field(default_factory=dict)  # of the tracks that have ended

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

    def only(self, classes: Collection[str]) -> "Result":
        """With the detections of these classes."""
        rows = [row for row, name in enumerate(self.table.names) if name.class_name in classes]
        return replace(self, table=self.table[np.array(rows, int)])

    def __repr__(self) -> str:
        return f"Result(name={self.name!r}, detections={self.detections})"


class OpenTracks:
    """Takes a sequence's results in order. Of a track with over `most` points, it keeps an even sample and the last."""

    def __init__(self, most: float = math.inf) -> None:
        self._most = most
        self._points: defaultdict[int, list[TrackPoint]] = defaultdict(list)
        self._sampling: dict[int, tuple[int, int]] = {}  # by track: its points so far, and the step of its sample

    def add(self, result: Result) -> list[Track]:
        """The tracks that have ended with it."""
        for found in result.detections:
            if found.track:
                self._keep(found.track, TrackPoint(result.origin.moment.number, result.time, found))
        ended = ((number, name) for number, name in result.ended.items() if number in self._points)
        return [self._close(result.origin, number, name) for number, name in ended]

    def _keep(self, number: int, point: TrackPoint) -> None:
        points, (count, step) = self._points[number], self._sampling.get(number, (0, 1))
        if (count - 1) % step:  # the one before was kept only for being the last
            points.pop()
        if len(points) >= self._most:
            points[:], step = points[::2], 2 * step
        points.append(point)
        self._sampling[number] = count + 1, step

    def _close(self, origin: Origin, number: int, name: Name) -> Track:
        del self._sampling[number]
        named = name._asdict()
        points = [point._replace(detection=replace(point.detection, **named)) for point in self._points.pop(number)]
        start = points[0].time
        clock = None if origin.began is None or start is None else origin.began + timedelta(seconds=start)
        return Track(origin.source, number, points, *name, clock)


def tracks_of(results: Iterable[Result]) -> Iterator[Track]:
    """Each track as soon as it has ended."""
    tracks = OpenTracks()
    for result in results:
        yield from tracks.add(result)
