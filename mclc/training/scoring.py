"""The validation and test half of a LightningModule: whole frames in, metrics out."""

import numpy as np
import torch
from lightning import LightningModule

from mclc.datamodules.evaluation import Sample, Truth
from mclc.metrics.counting import CURVE_THRESHOLDS, Counts
from mclc.metrics.evaluation import Evaluation
from mclc.metrics.streaming import DetectionCounts
from mclc.training.gathering import gather_by_frame


class Scoring(LightningModule):
    """Used alone for training-free detectors, whose samples already hold their probability."""

    def __init__(self) -> None:
        super().__init__()
        self.threshold = 0.5
        self.log_suffix = ""  # keeps the figures on another data set apart
        self.evaluation: Evaluation | None = None  # the last validation or test
        self._counts: dict[str, dict[float, Counts]] = {}  # by frame, for the figures of each clip
        self._truth: Truth = "masks"

    def probability(self, sample: Sample) -> np.ndarray:
        """The probability map, at the size of the sample's mask."""
        raise NotImplementedError

    @property
    def figures(self) -> dict[str, float]:
        """The figures of the last validation or test."""
        return self.evaluation.figures if self.evaluation else {}

    @property
    def final_evaluation(self) -> bool:
        """Whether to compute the curve and the pictures, which take time."""
        return True

    def validation_step(self, sample: Sample) -> np.ndarray | None:  # type: ignore[override]
        """Count one frame, and hand its probability to the callbacks."""
        self._truth = sample.truth
        if not sample.counted:
            return None
        probability = self.probability(sample) if sample.probability is None else sample.probability
        has_curve = self.final_evaluation and sample.tracks is None
        thresholds = sorted({self.threshold, *(CURVE_THRESHOLDS if has_curve else ())})
        metric = DetectionCounts(thresholds, against_clicks=sample.truth == "clicks")
        ignored = None if sample.ignored is None else torch.tensor(sample.ignored)
        metric.update(torch.tensor(probability), torch.tensor(sample.mask), ignored=ignored, boxes=[sample.boxes])
        self._counts[sample.id] = dict(zip(thresholds, map(Counts._make, metric.counts.tolist()), strict=True))
        return probability

    def on_validation_epoch_end(self) -> None:
        """Sum over frames and processes, and log."""
        self.evaluation = Evaluation(gather_by_frame(self._counts), self._truth, self.threshold)
        self._counts = {}
        stage = ("test" if self.trainer.testing else "val") + self.log_suffix
        for name, value in self.figures.items():
            self.log(f"{stage}/{name}", float(value))

    def test_step(self, sample: Sample) -> np.ndarray | None:  # type: ignore[override]
        """As in validation."""
        return self.validation_step(sample)

    def on_test_epoch_end(self) -> None:
        """As in validation."""
        self.on_validation_epoch_end()
