"""`last.ckpt` and `best.ckpt`, never half-written."""

import json
import shutil
from pathlib import Path
from typing import Any

from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins import TorchCheckpointIO

from mclc import checkpoints
from mclc.io.atomic import atomic_write
from mclc.reports.figures import write_report
from mclc.training.run import Run


class SafeCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        checkpoints.save(checkpoint, Path(path))

    def load_checkpoint(self, path: Any, *args: Any, **options: Any) -> dict[str, Any]:
        return checkpoints.load(Path(path))


class KeepLastAndBest(Checkpoint):
    """Saves after every epoch. The best is chosen on the validation frames; on a tie the later one wins."""

    def __init__(self, run: Run, config: dict[str, Any]) -> None:
        self.run, self.record = run, checkpoints.record(config, run.id)
        self.validated_step = -1
        self._score_file = run.best.with_suffix(".json")
        self._figures: dict[str, float] = {}

    def begin(self, resumed: dict[str, Any] | None) -> None:
        """Make the run resumable before it has any weights."""
        for partial in self.run.last.parent.glob(".*.partial"):
            partial.unlink()
        if not self.run.last.exists():
            checkpoints.save((resumed or {}) | self.record, self.run.last)

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(self.record)

    def on_validation_end(self, trainer: Trainer, pl_module: Any) -> None:
        if not trainer.sanity_checking:
            self.validated_step, self._figures = trainer.global_step, pl_module.figures
        if trainer.state.fn != "fit":  # the closing validation, of the weights saved last
            self._promote(trainer)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        trainer.save_checkpoint(self.run.last, weights_only=False)
        self._promote(trainer)

    def _promote(self, trainer: Trainer) -> None:
        validated = self.validated_step == trainer.global_step
        score = self._figures.get("pseudo_iou", self._figures.get("iou", 0)) if validated else -1
        if not trainer.is_global_zero:
            return
        known = self._score_file.exists() and self.run.best.exists()
        if not known or score >= json.loads(self._score_file.read_text())["score"]:
            with self.run.last.open("rb") as last, atomic_write(self.run.best) as best:
                shutil.copyfileobj(last, best)
            write_report(self._score_file, {"score": score, "step": trainer.global_step})
