"""The validation and test half of a LightningModule: the pipeline's results, held against the truth."""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from lightning import LightningModule

from mclc.core.components import Components
from mclc.core.detections import Detections
from mclc.datamodules.evaluation import Frames, Sample, Truth
from mclc.frames.pictures import resize_values
from mclc.metrics.counting import CURVE_THRESHOLDS, Counts
from mclc.metrics.evaluation import Evaluation
from mclc.pipeline.predictor import Predictor, sighted
from mclc.pipeline.results import Result
from mclc.pipeline.sources import Origin
from mclc.support.threads import compute_threads
from mclc.training.gathering import gather_by_frame


class Scored(NamedTuple):
    """What the pipeline made of one frame, at the size of its sample."""

    origin: Origin
    found: dict[float, Detections]  # by threshold
    probability: np.ndarray | None  # the network's. Tracks keep none


class Scoring(LightningModule):
    """Used alone for a detector that needs no training."""

    def __init__(self, predictor: Predictor | None = None) -> None:
        super().__init__()
        self.threshold, self.track = 0.5, False
        self.log_suffix = ""  # keeps the figures on another data set apart
        self.evaluation: Evaluation | None = None  # the last validation or test
        self.on_tracked: Callable[[Result], None] = _ignore  # is told of every frame, labelled or not
        self._predictor = predictor
        self._scored: Generator[Scored, None, None] | None = None
        self._counts: dict[str, dict[float, Counts]] = {}  # by frame, for the figures of each clip
        self._truth: Truth = "masks"

    def predictor(self) -> Predictor:
        """The detector as `predict` would run it."""
        assert self._predictor
        return self._predictor

    @property
    def figures(self) -> dict[str, float]:
        """The figures of the last validation or test."""
        return self.evaluation.figures if self.evaluation else {}

    @property
    def final_evaluation(self) -> bool:
        """Whether to compute the curve and the pictures, which take time."""
        return True

    def validation_step(self, sample: Sample) -> Scored | None:  # type: ignore[override]
        """Count one frame, and hand what was found to the callbacks."""
        self._truth = sample.truth
        # Begun here and not at the epoch's start: only now has DDP given every process the same batch statistics.
        self._scored = self._scored or self._run(sample.frames)
        if not sample.counted:
            return None
        scored = next(each for each in self._scored if each.origin.id == sample.id)
        sample.pixels = scored.origin.read()
        self._counts[sample.id] = {threshold: sample.count(found.parts) for threshold, found in scored.found.items()}
        return scored

    def _run(self, frames: Frames) -> Generator[Scored, None, None]:
        predictor, workers = self.predictor(), compute_threads()
        inputs = frames.inputs(predictor.uses_motion, self.track)
        if self.track:
            for result in predictor.run(inputs, self.threshold, track=True, workers=workers):
                self.on_tracked(result)
                found = _resized(result.table, result.origin.shape, frames.resize)
                yield Scored(result.origin, {self.threshold: found}, None)
            return
        thresholds = sorted({self.threshold, *(CURVE_THRESHOLDS if self.final_evaluation else ())})
        for (origin, frame), probability in predictor.maps(inputs, workers):
            probability = sighted(frame, probability)
            yield Scored(
                origin, {cut: predictor.detections(frame, probability, cut) for cut in thresholds}, probability
            )

    def play_out(self) -> None:
        """Take the pipeline through the frames that follow the last labelled one."""
        deque(self._scored or (), maxlen=0)

    def on_validation_epoch_end(self) -> None:
        """Sum over frames and processes, and log."""
        self.teardown("validate")
        self.evaluation = Evaluation(gather_by_frame(self._counts), self._truth, self.threshold)
        self._counts = {}
        stage = ("test" if self.trainer.testing else "val") + self.log_suffix
        for name, value in self.figures.items():
            self.log(f"{stage}/{name}", float(value))

    def teardown(self, stage: str) -> None:
        """Stop the pipeline's threads."""
        if self._scored:
            self._scored.close()
        self._scored = None

    def test_step(self, sample: Sample) -> Scored | None:  # type: ignore[override]
        """As in validation."""
        return self.validation_step(sample)

    def on_test_epoch_end(self) -> None:
        """As in validation."""
        self.on_validation_epoch_end()


def _ignore(result: Result) -> None:
    pass


def _resized(found: Detections, shape: tuple[int, ...], side: int | None) -> Detections:
    """From the frame's size to the resize protocol's."""
    if side is None:
        return found
    masks = (resize_values(found.parts[np.array([number])].mask(shape), (side, side)) for number in range(len(found)))
    outlines = [np.nonzero(mask >= mask.max() / 2) for mask in masks]
    parts = [Components(rows, columns, np.array([len(rows)])) for rows, columns in outlines]
    return replace(found, parts=Components.joined(parts)) if parts else found
