"""Collecting the mistakes of a validation or a test."""

from typing import Any

from lightning import Callback, Trainer

from mclc.datamodules.evaluation import Sample
from mclc.io.frames import resize_values
from mclc.metrics.matching import match_clicks, match_masks
from mclc.reports.mistakes import Mistakes
from mclc.training.gathering import gather


class MistakeLog(Callback):
    """When the stage has ended, `mistakes` are those of all processes."""

    def __init__(self) -> None:
        self.mistakes = Mistakes()

    def on_validation_batch_end(self, trainer: Trainer, module: Any, probability: Any, sample: Sample, *_: Any) -> None:
        if probability is None:
            return
        match = match_clicks if sample.truth == "clicks" else match_masks
        matching = match(probability > module.threshold, sample.mask, sample.ignored)
        pixels = resize_values(sample.pixels, sample.mask.shape)
        self.mistakes.add(sample.id, pixels, probability, module.threshold, sample.mask, matching)

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        shares, self.mistakes = gather(self.mistakes), Mistakes()
        for share in shares:
            self.mistakes.merge(share)

    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_epoch_end = on_validation_epoch_end
