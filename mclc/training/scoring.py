"""The validation and test half of a LightningModule: whole frames in, metrics out."""

import numpy as np
from lightning import LightningModule

from mclc.datamodules.evaluation import Sample, Truth
from mclc.metrics.counting import CURVE_THRESHOLDS, Counts
from mclc.metrics.evaluation import Evaluation
from mclc.training.gathering import gather_by_frame


class Scoring(LightningModule):
    """On its own it scores samples that bring their probability with them, as a training-free detector's do."""

    def __init__(self) -> None:
        super().__init__()
        self.threshold = 0.5
        self.log_suffix = ""  # keeps the figures on another data set apart
        self.evaluation: Evaluation | None = None  # the last validation or test
        self._counts: dict[str, dict[float, Counts]] = {}
        self._truth: Truth = "masks"

    def probability(self, sample: Sample) -> np.ndarray:
        """Of each pixel, at the size of the sample's mask."""
        raise NotImplementedError

    @property
    def figures(self) -> dict[str, float]:
        """Of the last validation or test."""
        return self.evaluation.figures if self.evaluation else {}

    @property
    def final_evaluation(self) -> bool:
        """Only then are the curve and the pictures worth their time."""
        return self.trainer.state.fn != "fit" or self.global_step >= self.trainer.estimated_stepping_batches

    def validation_step(self, sample: Sample) -> np.ndarray | None:  # type: ignore[override]
        """Count one frame, and hand its probability to the callbacks."""
        self._truth = sample.truth
        if not sample.counted:
            return None
        probability = self.probability(sample) if sample.probability is None else sample.probability
        has_curve = self.final_evaluation and sample.tracks is None
        thresholds = sorted({self.threshold, *(CURVE_THRESHOLDS if has_curve else ())})
        self._counts[sample.id] = {cut: sample.count(probability > cut) for cut in thresholds}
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
