"""Logging to Weights & Biases as the user has set it up, and offline where there is no login."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from os import environ
from pathlib import Path
from typing import Any

from lightning import Trainer
from lightning.pytorch.loggers import WandbLogger

from mclc.checkpoints.run import Run
from mclc.errors import warn
from mclc.wording import command

CALL_SECONDS, UPLOAD_SECONDS = 30, 600


def wandb_mode() -> str:
    """wandb's own mode, as `wandb offline` or the environment set it; but offline if its host has no login.

    Left to itself, wandb would ask for a login after the labelling, or fail.
    """
    import wandb
    from wandb.sdk import wandb_setup

    environ.setdefault("WANDB_SILENT", "true")
    mode = wandb_setup.singleton().settings.mode  # `wandb.setup` would start its background service
    if mode in ("offline", "dryrun", "disabled"):
        return "offline" if mode == "dryrun" else mode
    try:
        return mode if wandb.login(prompt=False, verify=False) else "offline"
    except wandb.errors.Error as error:
        warn(f"cannot use the W&B login ({error}); logging offline")
        return "offline"


@contextmanager
def wandb_logging(trainer: Trainer, run: Run, config: dict[str, Any] | None, enabled: bool) -> Iterator[None]:
    """Log to W&B as well, and end by saying where to. Training, resuming and testing all log to the one W&B run."""
    if trainer.is_global_zero:
        run.folder.mkdir(parents=True, exist_ok=True)
    experiment = _start(run, config) if enabled and trainer.is_global_zero else None
    if experiment is None:
        yield
        return
    import wandb

    experiment.define_metric("*", step_metric="trainer/global_step")  # its own step only counts the calls
    logger = _ExpendableLogger(save_dir=run.folder, experiment=experiment)
    trainer.loggers.append(logger)
    if experiment.offline:
        where = f"W&B is offline. To upload: {command('wandb', 'sync', Path(experiment.dir).parent)}"
    else:
        where = f"W&B: {experiment.url}"
    status = 1 if config else 0  # without a config this is a test, whose failure is not the training's
    try:
        yield
        status = 0
        print(where)
    finally:
        logger.attempt(lambda: wandb.finish(status), 2 * CALL_SECONDS if experiment.offline else UPLOAD_SECONDS)
        _completes(wandb.teardown, CALL_SECONDS)


def log_summary(folder: Path, group: str, header: list[str], rows: list[list[Any]], picture: Path) -> None:
    """A run of its own in `group`, which holds a table and a picture."""
    import wandb

    if (experiment := _start(Run(folder, secrets.token_hex(6)), {}, group=group, job_type="table")) is None:
        return
    media = {"table": wandb.Table(columns=[*header], data=rows), "curves": wandb.Image(str(picture))}
    if not (_completes(lambda: experiment.log(media), CALL_SECONDS) and _completes(wandb.finish, UPLOAD_SECONDS)):
        warn("W&B has stopped answering, so it lacks the table")
    _completes(wandb.teardown, CALL_SECONDS)


class _ExpendableLogger(WandbLogger):
    """W&B's service is a process of its own. If that dies or hangs, the run goes on without it."""

    is_lost = False

    def attempt(self, call: Callable[[], object], seconds: float) -> None:
        if not self.is_lost and not _completes(call, seconds):
            self.is_lost = True
            warn("W&B has stopped answering, so nothing more is sent to it. metrics.csv has every figure")

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self.attempt(partial(super().log_metrics, metrics, step), CALL_SECONDS)


def _completes(call: Callable[[], object], seconds: float) -> bool:
    returned = []

    def run() -> None:
        with suppress(Exception):
            returned.append(call())

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    return bool(returned)


def _start(run: Run, config: dict[str, Any] | None, **naming: Any) -> Any:
    """None if W&B is disabled, or cannot even write its files."""
    import wandb

    logging.raiseExceptions = False  # or its debug log prints a traceback for each line on a full disk
    mode = wandb_mode()
    if mode == "disabled":
        wandb.teardown()
        return None
    for attempt in dict.fromkeys([mode, "offline"]):
        try:
            return _init(run, config, attempt, **naming)
        except (wandb.errors.Error, OSError) as error:
            warn(f"cannot log to W&B {attempt} ({error})")
            wandb.teardown()
    return None


def _init(run: Run, config: dict[str, Any] | None, mode: Any, **naming: Any) -> Any:
    import wandb

    if mode == "offline":
        environ.setdefault("WANDB_ERROR_REPORTING", "false")
    settings = wandb.setup().settings
    return wandb.init(
        project=settings.project or "mclc",
        id=run.id,
        name=(settings.run_name or run.folder.name) if config is not None else None,
        dir=run.folder,
        mode=mode,
        resume="allow",  # offline too: syncing a test must add to the training's run, and not replace it
        config=config,
        allow_val_change=True,
        settings=wandb.Settings(silent=True, console="off", init_timeout=30),
        **naming,
    )
