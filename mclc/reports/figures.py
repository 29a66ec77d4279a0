"""Metrics as a table in the field's units, and as a JSON report of plain fractions."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mclc.io.atomic import write_text

_COLUMNS = {
    "iou": ("IoU %", 100),
    "niou": ("nIoU %", 100),
    "pseudo_iou": ("pseudo IoU %", 100),
    "pseudo_niou": ("pseudo nIoU %", 100),
    "pd": ("Pd %", 100),
    "fa": ("Fa 1e-6", 1e6),
    "false_alarms": ("false alarms", None),
    "frames": ("frames", None),
    "targets": ("targets", None),
}


def name_figures(figures: Mapping[str, float], truth: str) -> dict[str, float]:
    """Only agreement with true masks may be called IoU."""
    overlap = {name: figures[name] for name in ("iou", "niou")}
    named = {
        "masks": overlap,
        "pseudo masks": {f"pseudo_{name}": value for name, value in overlap.items()},
        "clicks": {},
    }
    return named[truth] | {name: value for name, value in figures.items() if name not in overlap}


def table(figures: Mapping[str, float]) -> str:
    cells = [
        (heading, f"{figures[name] * unit:.2f}" if unit else str(int(figures[name])))
        for name, (heading, unit) in _COLUMNS.items()
        if name in figures
    ]
    return "\n".join("   ".join(cell[row].rjust(max(map(len, cell))) for cell in cells) for row in (0, 1))


def write_report(path: Path, report: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(report, indent=2) + "\n")
