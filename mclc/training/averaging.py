"""A moving average of the weights, whose memory is a share of the run."""

from typing import Any

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import WeightAveraging

EVERY = 8  # steps; neighbouring ones add nothing to an average


class MovingAverage(WeightAveraging):
    def __init__(self, share: float) -> None:
        super().__init__(multi_avg_fn=self._blend)
        self.share, self._updates_remembered = share, 1.0

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._updates_remembered = max(self.share * trainer.estimated_stepping_batches / EVERY, 1)

    def should_update(self, step_idx: int | None = None, epoch_idx: int | None = None) -> bool:
        return step_idx is not None and step_idx % EVERY == 0

    def _blend(self, averages: list[torch.Tensor], currents: list[torch.Tensor], updates: Any) -> None:
        weight = 1 / min(
            self._updates_remembered, 1 + self.share * float(updates)
        )  # forget the untrained start quickly
        for average, current in zip(averages, currents, strict=True):
            average.lerp_(current, weight) if average.is_floating_point() else average.copy_(current)
