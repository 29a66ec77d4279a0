"""Fine-tuning that keeps what the starting weights knew."""

from typing import Any

from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from mclc.datamodules.base import DataModule
from mclc.models.blocks import batch_norms
from mclc.training.averaging import MovingAverage


class FrozenStatistics(Callback):
    """Keeps every batch norm on the statistics that it came with. Its scale and shift still learn.

    A batch of small crops round targets has other statistics than a frame, and than the next batch.
    """

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for norm in batch_norms(pl_module):
            norm.eval()


class WeightInterpolation(Callback):
    """Ends the run on a blend of its last weights and its first (Wortsman et al., CVPR 2022).

    A few frames are soon overfitted, and the blend still finds the kinds of target that they lacked.

    Args:
        worth: The first weights count as this many training frames.
        data: Says how many training frames there are.
        average: Its weights are blended too. It must come before this callback.
    """

    def __init__(self, worth: float, data: DataModule, average: MovingAverage | None) -> None:
        self.worth, self._data, self._average = worth, data, average
        self._first: dict[str, Tensor] = {}

    def state_dict(self) -> dict[str, Any]:
        """A resumed run must not depend on the file that it began from."""
        return self._first

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._first = state_dict

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self._first:
            self._first = {name: value.to("cpu", copy=True) for name, value in pl_module.state_dict().items()}

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, *step: Any) -> None:
        """Blend after the last step, before the last validation and checkpoint."""
        if pl_module.schedule.is_over(trainer.global_step):
            self.on_train_end(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Blend, also if --trainer.max_time or early stopping has ended the run."""
        share = self.worth / (self.worth + len(self._data.splits.train))
        for module in (pl_module, *([self._average.averaged] if self._average else ())):
            for name, value in module.state_dict().items():
                if value.is_floating_point() and self._first:
                    value.lerp_(self._first[name].to(value), share)
        self._first = {}  # a run that is later extended starts from this blend, and must not count them twice
