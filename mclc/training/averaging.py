"""A moving average of the weights, whose memory is a share of the run."""

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import WeightAveraging

EVERY = 8  # steps; neighbouring ones add nothing to an average


class MovingAverage(WeightAveraging):
    """Validation and checkpoints see the average; training goes on with the plain weights."""

    def __init__(self, share: float) -> None:
        super().__init__(multi_avg_fn=self._blend)
        self.share, self._updates_remembered = share, 1.0

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._updates_remembered = max(self.share * trainer.estimated_stepping_batches / EVERY, 1)

    @property
    def averaged(self) -> torch.nn.Module:
        """The copy of the module that holds the average."""
        assert self._average_model is not None
        return self._average_model.module

    def should_update(self, step_idx: int | None = None, epoch_idx: int | None = None) -> bool:
        return step_idx is not None and step_idx % EVERY == 0

    def _blend(self, averages: list[torch.Tensor], currents: list[torch.Tensor], updates: torch.Tensor) -> None:
        remembered = (1 + self.share * updates.float()).clamp(max=self._updates_remembered)  # forget the start quickly
        weight = 1 / remembered
        for average, current in zip(averages, currents, strict=True):
            if average.is_floating_point():
                average.lerp_(current, weight.to(average))
            else:
                average.copy_(current)
