"""Where a target was in the few pictures that missed it."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from mclc.core.components import Components
from mclc.core.detections import Detections
from mclc.motion.registration import moved
from mclc.tracking.candidates import Candidates

LONGEST_GAP = 4  # pictures. A target that is away for longer is hidden, and keeps its track without being reported


def filled_in(
    start: Detections, end: Components, pictures: Sequence[Candidates], times: Sequence[float]
) -> Iterator[Detections]:
    """For each picture between the first and the last: the first one's outlines, moved along, with confidence 0."""
    to_first = camera_chain(pictures)
    origins = start.parts.centroids
    flights = moved(end.centroids, to_first[-1]) - origins
    for picture, time, transform in list(zip(pictures, times, to_first, strict=True))[1:-1]:
        places = moved(origins + flights * (time - times[0]) / (times[-1] - times[0]), np.linalg.inv(transform))
        shifts = np.rint(places - origins).astype(int)[start.parts.numbers]
        parts = Components(start.parts.rows + shifts[:, 1], start.parts.columns + shifts[:, 0], start.parts.areas)
        is_inside = (parts.boxes[:, :2] >= 0).all(axis=1) & (parts.boxes[:, 2:] < picture.shape[::-1]).all(axis=1)
        yield Detections(parts, np.zeros(len(parts)), start.tracks)[np.flatnonzero(is_inside)]


def camera_chain(pictures: Sequence[Candidates]) -> list[np.ndarray]:
    """From each of some consecutive pictures to the first."""
    steps = (np.eye(3) if picture.camera is None else picture.camera for picture in pictures[1:])
    return list(accumulate(steps, np.matmul, initial=np.eye(3)))
