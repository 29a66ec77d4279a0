"""What others would use on video: frame differencing, and a particle tracker."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import cv2
import numpy as np

from mclc.frames.pictures import Picture, as_picture
from mclc.motion.history import Frame
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.results import Result
from mclc.pipeline.sources import Input

SEARCH_RANGE, MEMORY, SHORTEST = 0.06, 15, 5  # of the frame's side; frames; detections


@dataclass
class Differencing(Predictor):
    """The median registered difference, in units of how restless its surroundings are."""

    level: float = 10

    def picture(self, frame: np.ndarray, name: str = "the frame") -> Picture:
        return as_picture(frame, name=name)

    @property
    def uses_motion(self) -> bool:
        return True

    def _verifies(self, frame: Frame) -> bool:
        return False

    def probability(self, frame: Frame) -> np.ndarray:
        if (motion := frame.motion()) is None:
            return np.zeros(frame.pixels.shape, np.float32)
        change = cv2.GaussianBlur(np.median(motion[1:4], axis=0), (0, 0), 0.6)
        unrest = cv2.blur(np.abs(motion[1:4]).mean(axis=0), (21, 21))
        power = (cv2.dilate(change / (0.5 * unrest + 0.5), np.ones((3, 3), np.uint8)).clip(0) / self.level) ** 8
        return power / (power + 1)


def with_trackpy(predictor: Predictor) -> Predictor:
    """Its own detections, frame by frame, linked by trackpy. Short tracks are dropped."""
    from trackpy import link_iter, quiet

    quiet()

    detect = predictor.run

    def run(inputs: Iterable[Input], threshold: float, track: bool, workers: int) -> Iterator[Result]:
        for _, group in groupby(detect(inputs, threshold, False, workers), lambda result: result.origin.sequence):
            results = list(group)
            places = (result.table.parts.centroids for result in results)
            reach = SEARCH_RANGE * max(results[0].origin.shape)
            linked = link_iter(places, reach, memory=MEMORY, adaptive_stop=2, adaptive_step=0.8)
            tracks = [np.array(ids, int) + 1 for _, ids in linked]
            lengths = np.bincount(np.concatenate(tracks))
            for result, own in zip(results, tracks, strict=True):
                yield Result(result.origin, replace(result.table, tracks=own)[lengths[own] >= SHORTEST])

    predictor.run = run
    return predictor
