"""Logging to CSV, across restarts."""

import csv
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only

from mclc.files.atomic import naming
from mclc.files.table import Table


class CsvLogger(Logger):
    """One `metrics.csv` a run. Lightning's own CSVLogger empties the file when a run resumes."""

    name, version = "", ""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "metrics.csv"
        self._unwritten: list[dict[str, Any]] = []

    @property
    def save_dir(self) -> str:
        return str(self.path.parent)

    def log_hyperparams(self, *args: Any, **options: Any) -> None:
        """They are in config.yaml."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self._unwritten.append({"step": step, **metrics})
        with suppress(PermissionError):  # it is open in Excel, and the rows wait
            self._append()

    @rank_zero_only
    def finalize(self, status: str) -> None:
        if self._unwritten:
            self._rewrite(or_beside=True)

    def _append(self) -> None:
        header = next(iter(self._stored(most=1)), [])
        if any(key not in header for row in self._unwritten for key in row):
            self._rewrite()
            return
        with naming(self.path), self.path.open("a", newline="", encoding="utf-8") as file:
            csv.DictWriter(file, header, lineterminator="\n").writerows(self._unwritten)
        self._unwritten = []

    def _rewrite(self, or_beside: bool = False) -> None:
        header, *stored = self._stored() or [[]]
        rows = [dict(zip(header, cells, strict=False)) for cells in stored] + self._unwritten
        columns = list(dict.fromkeys(chain(header, *self._unwritten)))
        Table(columns, [[row.get(column, "") for column in columns] for row in rows]).write(self.path, or_beside)
        self._unwritten = []

    def _stored(self, most: int | None = None) -> list[list[str]]:
        if not self.path.exists():
            return []
        with self.path.open(newline="", encoding="utf-8-sig") as file:
            return list(islice(csv.reader(file), most))
