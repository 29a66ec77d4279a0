"""How far a run is, and how long it will take."""

import math
import sys
import threading
import time
from typing import Any

from lightning import Callback, LightningModule, Trainer
from tqdm import tqdm

from mclc.errors import warn
from mclc.support.progress import progress
from mclc.training.scoring import Scoring
from mclc.wording import duration

SECONDS_BETWEEN_LINES = 10  # in a log file, where a redrawn bar would fill megabytes
FORECAST_AFTER = 20  # seconds
TOO_LONG = 2 * 3600  # for a CPU, in seconds


class Progress(Callback):
    """A bar over the whole run on a terminal, and plain lines anywhere else."""

    def __init__(self) -> None:
        self._bar: tqdm[Any] | None = None
        self._forecast: threading.Timer | None = None
        self._shown = self._scores = ""

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        self._first_step, self._schedule = trainer.global_step, pl_module.schedule
        self._start = self._last_line = time.monotonic()
        self._has_begun = False

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, *step: Any) -> None:
        """The clock starts here, since the first batch may have waited for a look at every frame."""
        if self._has_begun or not trainer.is_global_zero:
            return
        self._start = self._last_line = time.monotonic()
        self._has_begun = True
        if sys.stdout.isatty():
            self._bar = tqdm(total=1, bar_format="{bar:20} {desc}", file=sys.stdout)
        if pl_module.device.type == "cpu":  # on a timer, because one step may itself take minutes
            self._forecast = threading.Timer(FORECAST_AFTER, self._warn_if_too_long, [trainer])
            self._forecast.daemon = True
            self._forecast.start()

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *step: Any) -> None:
        if self._bar is not None:
            self._bar.set_description_str(self._describe(trainer), refresh=False)
            self._bar.update(self._schedule.done(trainer.global_step) / self._schedule.steps - self._bar.n)
        elif time.monotonic() - self._last_line >= SECONDS_BETWEEN_LINES:
            self._print(trainer)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, Scoring)
        figures = pl_module.figures
        self._scores = f"  validation Pd {100 * figures['pd']:.0f} Fa {1e6 * figures['fa']:.0f}" if figures else ""
        if self._bar is None and (not self._shown or self._schedule.is_over(trainer.global_step)):
            self._print(trainer)

    def on_test_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            self._bar = progress(None, "Testing", int(trainer.num_test_batches[0]))

    def on_test_batch_end(self, *step: Any, **options: Any) -> None:
        if self._bar is not None:
            self._bar.update()

    def teardown(self, *_: Any, **options: Any) -> None:
        if self._forecast:
            self._forecast.cancel()
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    on_exception = teardown

    def _seconds_left(self, trainer: Trainer) -> float:
        steps_done = max(trainer.global_step - self._first_step, 1)
        return (
            (time.monotonic() - self._start)
            / steps_done
            * (self._schedule.steps - self._schedule.done(trainer.global_step))
        )

    def _describe(self, trainer: Trainer) -> str:
        gone, left = duration(time.monotonic() - self._start), duration(self._seconds_left(trainer))
        steps, done = self._schedule.steps, self._schedule.done(trainer.global_step)
        epochs = math.ceil(steps / math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches))
        return (
            f"epoch {trainer.current_epoch + 1}/{epochs}  step {done}/{steps}  {gone} gone, {left} left{self._scores}"
        )

    def _print(self, trainer: Trainer) -> None:
        self._shown, self._last_line = self._describe(trainer), time.monotonic()
        trainer.print(self._shown, flush=True)

    def _warn_if_too_long(self, trainer: Trainer) -> None:
        if (left := self._seconds_left(trainer)) > TOO_LONG:
            about = "about" if trainer.global_step > self._first_step else "more than"
            warn(
                f"on this CPU the run will take {about} {duration(left)}. "
                "For a detector in minutes, stop it and use --config quick, without --model"
            )
