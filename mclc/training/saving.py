"""`last.ckpt` and `best.ckpt`: paced by time, and never half-written."""

import json
import time
from pathlib import Path
from typing import Any

from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins import TorchCheckpointIO

from mclc import checkpoints
from mclc.checkpoints.run import Run
from mclc.files.atomic import copy_file
from mclc.metrics.evidence import Overlaps, clearly_better, pooled_iou
from mclc.reports.figures import write_report
from mclc.training.scoring import Scoring

PATIENCE = 200  # times as long as the last save took; so large networks are saved less often
_NEVER = 2**31


class SafeCheckpointIO(TorchCheckpointIO):
    """Lightning's reading and writing, through `mclc.checkpoints`."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        if not Path(path).name.startswith("hpc_ckpt_"):  # Lightning would load that unasked; last.ckpt serves instead
            checkpoints.save(checkpoint, Path(path))

    def load_checkpoint(self, path: Any, *args: Any, **options: Any) -> dict[str, Any]:
        return checkpoints.load(Path(path))


class KeepLastAndBest(Checkpoint):
    """Validates and saves after the first epoch, after the last, and after any that ends `pause` after a save.

    The best is the last, unless the epoch with the peak score validated significantly better.

    Args:
        run: Where to save.
        record: What `checkpoints.record` gave.
        pause: The least number of seconds between two saves.
        paces_validation: False leaves it to the trainer's own options.
    """

    def __init__(self, run: Run, record: dict[str, Any], pause: float, paces_validation: bool) -> None:
        self.run, self.record, self.pause, self.paces_validation = run, record, pause, paces_validation
        self.validated_step = -1
        self._overlaps: Overlaps = {}
        self._next_save, self._is_due = 0.0, True

    def begin(self, resumed: dict[str, Any] | None) -> None:
        """Make the run resumable before it has any weights."""
        for partial in self.run.last.parent.glob(".*.partial"):
            partial.unlink()
        if not self.run.last.exists():
            checkpoints.save((resumed or {}) | self.record, self.run.last)

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint.update(self.record)

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *step: Any) -> None:
        if trainer.fit_loop.batch_idx + 1 < trainer.num_training_batches:
            return
        self._is_due = trainer.strategy.broadcast(time.monotonic() >= self._next_save) or _is_ending(trainer)
        if self.paces_validation:
            trainer.check_val_every_n_epoch = 1 if self._is_due else _NEVER

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, Scoring)
        if pl_module.evaluation and not trainer.sanity_checking:
            self.validated_step, self._overlaps = trainer.global_step, pl_module.evaluation.overlaps
        if trainer.state.fn != "fit" and trainer.is_global_zero:  # the closing validation, of the weights saved last
            self._choose_best(trainer.global_step)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._is_due or _is_ending(trainer):
            self._save(trainer)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """The weights of a run that was ended early have changed since its last epoch: they are blended."""
        if trainer.should_stop:
            self.validated_step = -1
            self._save(trainer)

    def _save(self, trainer: Trainer) -> None:
        start = time.monotonic()
        trainer.save_checkpoint(self.run.last, weights_only=False)
        if trainer.is_global_zero:
            self._choose_best(trainer.global_step)
        end = time.monotonic()
        self._next_save = end + max(self.pause, PATIENCE * (end - start)) if self.pause else end

    def _choose_best(self, step: int) -> None:
        last: dict[str, Any] = {"step": step, "overlaps": self._overlaps if self.validated_step == step else {}}
        peak = self._stored_peak()
        is_comparable = peak and (not last["overlaps"] or peak["overlaps"].keys() == self._overlaps.keys())
        if not is_comparable or pooled_iou(last["overlaps"]) >= pooled_iou(peak["overlaps"]):
            peak = last
            self.run.peak.with_suffix(".json").unlink(missing_ok=True)  # it must never describe another file
            copy_file(self.run.last, self.run.peak)
            write_report(self.run.peak.with_suffix(".json"), peak)
        best, path = last, self.run.last
        if clearly_better(peak["overlaps"], last["overlaps"]):
            best, path = peak, self.run.peak
        copy_file(path, self.run.best)
        score = pooled_iou(best["overlaps"]) if best["overlaps"] else -1
        write_report(self.run.best.with_suffix(".json"), {"score": score, "step": best["step"], "last_step": step})

    def _stored_peak(self) -> dict[str, Any]:
        described = self.run.peak.with_suffix(".json")
        return json.loads(described.read_text()) if described.exists() and self.run.peak.exists() else {}


def _is_ending(trainer: Trainer) -> bool:
    module: Any = trainer.lightning_module
    return trainer.should_stop or module.schedule.is_over(trainer.global_step)
