"""What a detector finds: one record for a detection, and one table for those of a frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mclc.core.clicks import Box
from mclc.core.components import Components

NO_TRACK = 0  # tracks count from 1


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
    """

    x: float
    y: float
    box: Box
    area: int
    confidence: float
    track: int | None = None


@dataclass(frozen=True, eq=False)
class Detections:
    """A frame's detections, as columns. Iterating gives each as a `Detection`."""

    parts: Components
    confidences: np.ndarray
    tracks: np.ndarray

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
        return Detections(self.parts[chosen], self.confidences[chosen], self.tracks[chosen])

    def __iter__(self) -> Iterator[Detection]:
        columns = self.parts.centroids, self.parts.boxes, self.parts.areas, self.confidences, self.tracks
        for (x, y), box, area, confidence, track in zip(*(column.tolist() for column in columns), strict=True):
            yield Detection(x, y, tuple(box), area, confidence, track or None)
