"""Logging to CSV and to Weights & Biases, across restarts and without a login."""

import csv
import netrc
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

from lightning.pytorch.loggers import Logger, WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from mclc.errors import DataWarning
from mclc.io.table import Table
from mclc.training.run import Run


class CsvLogger(Logger):
    """One `metrics.csv` a run. Lightning's own CSVLogger empties the file when a run resumes."""

    name, version = "", ""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "metrics.csv"

    @property
    def save_dir(self) -> str:
        return str(self.path.parent)

    def log_hyperparams(self, *args: Any, **options: Any) -> None:
        """They are in config.yaml."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        row = {"step": step, **metrics}
        if not self.path.exists():
            Table(list(row), []).write(self.path)
        with self.path.open(newline="") as file:
            rows = csv.reader(file)
            header = next(rows)
            new = [key for key in row if key not in header]
            earlier = [cells + [""] * len(new) for cells in rows] if new else []
        if new:
            Table(header + new, earlier).write(self.path)
        with self.path.open("a", newline="") as file:
            csv.DictWriter(file, header + new, lineterminator="\n").writerow(row)


def wandb_mode() -> str:
    """Decided beforehand: left to itself, wandb would ask for a login after the labelling, or fail."""
    asked = os.environ.get("WANDB_MODE", "online")
    return (
        {"dryrun": "offline"}.get(asked, asked)
        if asked in ("offline", "dryrun", "disabled") or _logged_in()
        else "offline"
    )


def _logged_in() -> bool:
    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    host = urlparse(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")).netloc
    for path in [os.environ["NETRC"]] if "NETRC" in os.environ else map(os.path.expanduser, ("~/.netrc", "~/_netrc")):
        try:
            return host in netrc.netrc(path).hosts
        except (OSError, netrc.NetrcParseError):
            continue
    return False


def wandb_logger(run: Run, config: dict[str, Any] | None) -> WandbLogger:
    """Training, resuming and testing all log to the one W&B run."""
    import wandb

    def start(mode: Any) -> Any:
        if mode != "online":
            os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        return wandb.init(
            project=os.environ.get("WANDB_PROJECT", "mclc"),
            id=run.id,
            name=os.environ.get("WANDB_NAME", run.folder.name) if config else None,
            dir=run.folder,
            mode=mode,
            resume="allow" if mode == "online" else None,
            config=config,
            allow_val_change=True,
            settings=wandb.Settings(silent=True, console="off", init_timeout=30),
        )

    try:
        experiment = start(wandb_mode())
    except wandb.errors.Error as error:
        warnings.warn(f"cannot log to W&B online ({error}); logging offline", DataWarning, stacklevel=1)
        wandb.teardown()
        experiment = start("offline")
    return WandbLogger(save_dir=run.folder, experiment=experiment)
