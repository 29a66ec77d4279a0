"""How far a run is, and how long it will take."""

import sys
import threading
from typing import Any

from lightning import Callback, Trainer
from tqdm import tqdm

from mclc.errors import warn
from mclc.support.progress import progress
from mclc.wording import duration

SECONDS_IN_A_LOG = 30  # between two drawings, where a bar would fill megabytes
FORECAST_AFTER = 20  # seconds
TOO_LONG = 2 * 3600  # for a CPU, in seconds


class Progress(Callback):
    """One bar over the whole run. Lightning's own is for one epoch, and cannot say when 1500 will be done."""

    def __init__(self) -> None:
        self._bar: tqdm[Any] | None = None
        self._forecast: threading.Timer | None = None

    def on_train_batch_start(self, trainer: Trainer, pl_module: Any, *step: Any) -> None:
        """The clock starts here, since the first batch may have waited for a look at every frame."""
        if self._bar is not None or not trainer.is_global_zero:
            return
        schedule, pause = pl_module.schedule, 0.5 if sys.stdout.isatty() else SECONDS_IN_A_LOG
        done = schedule.done(trainer.global_step)
        self._bar = tqdm(
            None,
            "Training",
            schedule.steps,
            file=sys.stdout,
            mininterval=pause,
            maxinterval=2 * pause,
            unit="step",
            initial=done,
        )
        if pl_module.device.type == "cpu":  # on a timer, because one step may itself take minutes
            self._forecast = threading.Timer(FORECAST_AFTER, _warn_if_too_long, [self._bar, done])
            self._forecast.daemon = True
            self._forecast.start()

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, *step: Any) -> None:
        if self._bar is not None:
            self._bar.update(pl_module.schedule.done(trainer.global_step) - self._bar.n)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        if self._bar is not None and (figures := pl_module.figures):
            self._bar.set_postfix_str(f"validation Pd {100 * figures['pd']:.0f} Fa {1e6 * figures['fa']:.0f}", False)

    def on_test_start(self, trainer: Trainer, pl_module: Any) -> None:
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


def _warn_if_too_long(bar: "tqdm[Any]", first_step: int) -> None:
    left = FORECAST_AFTER / max(bar.n - first_step, 1) * (bar.total - bar.n)
    if left > TOO_LONG:
        warn(
            f"on this CPU the run will take {'about' if bar.n > first_step else 'more than'} {duration(left)}. "
            "For a detector in minutes, stop it and use --config quick, without --model"
        )
