"""Logging to CSV, across restarts."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only

from mclc.io.atomic import naming
from mclc.io.table import Table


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
        with self.path.open(newline="", encoding="utf-8") as file:
            rows = csv.reader(file)
            header = next(rows)
            new = [key for key in row if key not in header]
            earlier = [cells + [""] * len(new) for cells in rows] if new else []
        if new:
            Table(header + new, earlier).write(self.path)
        with naming(self.path), self.path.open("a", newline="", encoding="utf-8") as file:
            csv.DictWriter(file, header + new, lineterminator="\n").writerow(row)
