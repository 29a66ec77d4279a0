"""One target, from its first frame to its last."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from statistics import fmean, median
from typing import NamedTuple

from mclc.core.detections import UNKNOWN, Detection

USUAL_RATE = 30  # frames a second, of a source without a clock


class TrackPoint(NamedTuple):
    """A track in one frame."""

    frame: int  # from 0
    time: float | None  # seconds, if the source has a clock
    detection: Detection


@dataclass(frozen=True)
class Track:
    """Track number `track` of the clip, folder or stream called `source`. Places are in the frame."""

    source: str
    track: int
    points: list[TrackPoint] = field(repr=False)
    class_name: str = UNKNOWN
    class_confidence: float = 0.0
    clock: datetime | None = None  # at its start, if the source says when it began

    @property
    def first_frame(self) -> int:
        return self.points[0].frame

    @property
    def last_frame(self) -> int:
        return self.points[-1].frame

    @property
    def start(self) -> float | None:
        """In seconds, if the source has a clock."""
        return self.points[0].time

    @property
    def end(self) -> float | None:
        return self.points[-1].time

    @property
    def x_first(self) -> float:
        return self.points[0].detection.x

    @property
    def y_first(self) -> float:
        return self.points[0].detection.y

    @property
    def x_last(self) -> float:
        return self.points[-1].detection.x

    @property
    def y_last(self) -> float:
        return self.points[-1].detection.y

    @property
    def confidence(self) -> float:
        """The mean over the frames in which it was seen."""
        return fmean([point.detection.confidence for point in self.points if point.detection.confidence] or [0])

    @property
    def area(self) -> float:
        """The median, in pixels."""
        return median(point.detection.area for point in self.points)

    @property
    def speed(self) -> float | None:
        """Pixels a second, along the straight line from its first place to its last."""
        if self.start is None or self.end is None or self.end <= self.start:
            return None
        return math.hypot(self.x_last - self.x_first, self.y_last - self.y_first) / (self.end - self.start)

    @property
    def heading(self) -> float:
        """Of that line, in degrees: 0 is up, and 90 is to the right."""
        return math.degrees(math.atan2(self.x_last - self.x_first, self.y_first - self.y_last)) % 360
