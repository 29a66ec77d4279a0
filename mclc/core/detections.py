"""What a detector finds: one record for a detection, and one table for those of a frame."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box
from mclc.core.components import Components

NO_TRACK = 0  # tracks count from 1
UNKNOWN = "unknown"
STARTER_CLASSES = ("drone", "bird", "airplane", "helicopter")


class Name(NamedTuple):
    """What something is taken for, and the chance that this is right."""

    class_name: str
    class_confidence: float


NO_NAME = Name(UNKNOWN, 0.0)


@dataclass(frozen=True)
class Detection:
    """One target in one frame.

    Args:
        x: The centroid's column, from 0.
        y: Its row.
        box: Its first and last column and row.
        area: In pixels.
        confidence: From this frame alone. It is 0 where a track was not seen, and has been filled in.
        track: Its track's number, after tracking.
        class_name: Such as "drone", or "unknown". None where nothing is named.
        class_confidence: The chance that the class is right; 0 for "unknown".
    """

    x: float
    y: float
    box: Box
    area: int
    confidence: float
    track: int | None = None
    class_name: str | None = None
    class_confidence: float | None = None


@dataclass(frozen=True, eq=False)
class Detections:
    """A frame's detections, as columns. Iterating gives each as a `Detection`."""

    parts: Components
    confidences: np.ndarray
    tracks: np.ndarray
    names: Sequence[Name] = ()  # one for each, once they are named

    @classmethod
    def untracked(cls, parts: Components, confidences: np.ndarray) -> "Detections":
        return cls(parts, confidences, np.full(len(parts), NO_TRACK))

    @classmethod
    def joined(cls, tables: Sequence["Detections"]) -> "Detections":
        confidences = np.concatenate([table.confidences for table in tables])
        tracks = np.concatenate([table.tracks for table in tables])
        return cls(Components.joined([table.parts for table in tables]), confidences, tracks)

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, chosen: np.ndarray) -> "Detections":
        names = [self.names[row] for row in np.arange(len(self))[chosen]] if self.names else ()
        return Detections(self.parts[chosen], self.confidences[chosen], self.tracks[chosen], names)

    def __iter__(self) -> Iterator[Detection]:
        if not len(self):  # as in most frames of a night
            return
        columns = self.parts.centroids, self.parts.boxes, self.parts.areas, self.confidences, self.tracks
        names: Sequence[tuple] = self.names or [()] * len(self)
        rows = zip(*(column.tolist() for column in columns), names, strict=True)
        for (x, y), box, area, confidence, track, name in rows:
            yield Detection(x, y, tuple(box), area, confidence, track or None, *name)

    def named_by_track(self, name: Callable[[int], Name]) -> "Detections":
        return replace(self, names=list(map(name, self.tracks.tolist())))
