"""Fine-tuning that keeps what the starting weights knew."""

from collections.abc import Callable
from typing import Any

from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn

from mclc.models.blocks import batch_norms
from mclc.training.averaging import MovingAverage


class FrozenStatistics(Callback):
    """Keeps every batch norm on the statistics that it came with. Its scale and shift still learn.

    A batch of small crops round targets has other statistics than a frame, and than the next batch.
    """

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for norm in batch_norms(pl_module):
            norm.eval()


class Prior(Callback):
    """Ends the run on a blend of its last weights and its first (Wortsman et al., CVPR 2022).

    A few frames are learnt by heart, and the blend still finds the kinds of target that they lacked.

    Args:
        worth: The first weights count as this many training frames.
        frames: Gives the number of training frames, once it is known.
        average: Its weights are blended too. It must come before this callback.
    """

    def __init__(self, worth: float, frames: Callable[[], int], average: MovingAverage | None) -> None:
        self.worth, self._frames, self._average = worth, frames, average
        self._first: dict[str, Tensor] = {}

    def state_dict(self) -> dict[str, Any]:
        """A resumed run must not depend on the file that it began from."""
        return self._first

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._first = state_dict

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self._first:
            self._first = {name: value.to("cpu", copy=True) for name, value in pl_module.state_dict().items()}

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *step: Any) -> None:
        if trainer.global_step < trainer.estimated_stepping_batches:
            return
        self._blend(pl_module)
        if self._average:
            self._blend(self._average.averaged)
        self._first = {}  # a run that is later extended starts from this blend, and must not count them twice

    def _blend(self, module: nn.Module) -> None:
        share = self.worth / (self.worth + self._frames())
        for name, value in module.state_dict().items():
            if value.is_floating_point():
                value.lerp_(self._first[name].to(value), share)
