"""Progress for a log file, where a redrawn bar would fill megabytes."""

import time

from lightning import Callback, LightningModule, Trainer


class EpochLines(Callback):
    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._start = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        shown = "  ".join(
            f"{name} {value:.3f}" for name, value in trainer.progress_bar_metrics.items() if "_step" not in name
        )
        minutes = (time.monotonic() - self._start) / 60
        trainer.print(
            f"epoch {trainer.current_epoch + 1}  step {trainer.global_step}  {minutes:.1f} min  {shown}", flush=True
        )
