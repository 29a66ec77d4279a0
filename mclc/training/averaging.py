"""A moving average of the weights, whose memory is a share of the run."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import WeightAveraging

EVERY = 8  # steps; neighbouring ones add nothing to an average


class MovingAverage(WeightAveraging):
    """Validation and checkpoints see the average; training goes on with the plain weights.

    The average lives on the device and its count on the host, so that an update never waits for a GPU.
    """

    def __init__(self, share: float) -> None:
        super().__init__(device="cpu")
        self.share, self._updates_remembered = share, 1.0

    @property
    def averaged(self) -> torch.nn.Module:
        """The copy of the module that holds the average."""
        assert self._average_model is not None
        return self._average_model.module

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._updates_remembered = max(self.share * trainer.estimated_stepping_batches / EVERY, 1)
        self.averaged.to(pl_module.device)

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *step: Any) -> None:
        if trainer.global_step > self._latest_update_step and (trainer.global_step - 1) % EVERY == 0:
            self._latest_update_step = trainer.global_step
            self._update(pl_module)

    @torch.no_grad()
    def _update(self, module: LightningModule) -> None:
        assert self._average_model is not None
        updates = self._average_model.n_averaged
        remembered = min(1 + self.share * int(updates), self._updates_remembered)  # forget the start quickly
        for average, current in zip(_tensors(self.averaged), _tensors(module), strict=True):
            if average.is_floating_point():
                average.lerp_(current, 1 / remembered)
            else:
                average.copy_(current)
        updates += 1


def _tensors(module: torch.nn.Module) -> Iterator[torch.Tensor]:
    return chain(module.parameters(), module.buffers())
