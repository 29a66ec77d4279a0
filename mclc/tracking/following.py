"""From a sequence's predictions to those that its tracks bear out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mclc.inference.finder import Detection, Prediction
from mclc.io.clicks import nearest_pixel
from mclc.io.components import Component, components
from mclc.tracking.camera import Camera
from mclc.tracking.linking import Step, Tracker
from mclc.tracking.rules import Rules


class Followed(NamedTuple):
    """One frame's outcome. A detection that only fills a gap has confidence 0."""

    detections: list[Detection]
    tracks: list[int]  # of each detection
    mask: np.ndarray


class Follower:
    """Keeps only the detections' own pixels, and no frame."""

    def __init__(self, rules: Rules) -> None:
        self._camera, self._tracker = Camera(), Tracker(rules)
        self._seen: list[tuple[tuple[int, ...], list[Detection], list[Component]]] = []

    def add(self, pixels: np.ndarray, prediction: Prediction) -> None:
        """The next frame, and what the detector made of it."""
        self._tracker.add([(found.x, found.y) for found in prediction.detections], self._camera.shift(pixels))
        self._seen.append((pixels.shape, prediction.detections, components(prediction.mask)))

    def outcomes(self) -> Iterator[Followed]:
        """One for each frame that was added."""
        for (shape, _, _), steps in zip(self._seen, self._tracker.steps(), strict=True):
            outcome = Followed([], [], np.zeros(shape, dtype=bool))
            for step in steps:
                if placed := self._place(step, shape):
                    outcome.detections.append(placed[0])
                    outcome.tracks.append(step.track)
                    outcome.mask[placed[1]] = True
            yield outcome

    def _place(self, step: Step, shape: tuple[int, ...]) -> tuple[Detection, Component] | None:
        _, detections, parts = self._seen[step.source.frame]
        detection, part = detections[step.source.number], parts[step.source.number]
        if step.moved_by is None:
            return detection, part
        rows, columns = part.rows + nearest_pixel(step.moved_by[1]), part.columns + nearest_pixel(step.moved_by[0])
        inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
        if not inside.any():
            return None
        moved = Component(rows[inside], columns[inside])
        return Detection(moved.x, moved.y, moved.box, moved.area, 0.0), moved
