"""The files that a table is written to, and its place in Weights & Biases."""

import os
from collections.abc import Sequence
from pathlib import Path

from mclc.bench.curves import write_curves
from mclc.bench.table import Line, flat_table, sheet_of
from mclc.files.atomic import write_text
from mclc.files.table import Table, encoding_for
from mclc.files.text import as_cell
from mclc.training.wandb_run import log_summary

FILES = ("table.csv", "table.md", "table.tex", "curves.pdf", "curves.png")


def publish(lines: Sequence[Line], figures: Sequence[str] | None, folder: Path) -> None:
    header, rows = flat_table(lines)
    cells = [
        [as_cell(cell) if isinstance(cell, str) else "" if cell is None else repr(cell) for cell in row] for row in rows
    ]
    encoding = encoding_for(cell for row in cells for cell in row)
    Table(header, cells, encoding=encoding).write(folder / "table.csv", or_beside=True)
    for name, style in (("table.md", "markdown"), ("table.tex", "latex")):
        write_text(folder / name, sheet_of(lines, figures).typeset(style) + "\n", or_beside=True)
    write_curves(lines, folder / "curves")


def send_to_wandb(lines: Sequence[Line], folder: Path) -> None:
    """As one more run in the group of those that it sums up."""
    log_summary(folder, os.environ.get("WANDB_RUN_GROUP", folder.name), *flat_table(lines), folder / "curves.png")
