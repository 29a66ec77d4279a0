"""Metrics as a table in the field's units, and as a JSON report of plain fractions."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mclc.errors import warn
from mclc.files.atomic import write_text
from mclc.metrics.counting import Counts
from mclc.wording import as_text, printable

FLOODED = 0.2  # of all pixels
COLUMNS = {
    "iou": ("IoU %", 100),
    "niou": ("nIoU %", 100),
    "pseudo_iou": ("pseudo IoU %", 100),
    "pseudo_niou": ("pseudo nIoU %", 100),
    "pd": ("Pd %", 100),
    "fa": ("Fa 1e-6", 1e6),
    "precision": ("precision %", 100),
    "recall": ("recall %", 100),
    "f1": ("F1 %", 100),
    "pixel_f1": ("pixel F1 %", 100),
    "false_alarms": ("false alarms", None),
    "false_alarms_per_frame": ("a frame", 1),
    "frames": ("frames", None),
    "targets": ("targets", None),
}
FURTHER_COLUMNS = {
    "fa_dnanet": ("Fa 1e-6 as DNANet counts", 1e6),
    "auc": ("pixel ROC area %", 100),
    "pixel_ap": ("pixel AP %", 100),
    "ap50": ("box AP50 %", 100),
}


def cells(figures: Mapping[str, float]) -> dict[str, str]:
    """By heading, those of the figures that tables show, in the field's units."""
    names = figures.keys() - ({"recall"} if "iou" in figures or "pseudo_iou" in figures else set())  # it equals Pd
    shown = ((heading, unit, figures[name]) for name, (heading, unit) in COLUMNS.items() if name in names)
    return {heading: f"{value * unit:.2f}" if unit else str(int(value)) for heading, unit, value in shown}


def table(figures: Mapping[str, float], parts: Mapping[str, Mapping[str, float]] | None = None) -> str:
    """For a terminal. With `parts`, each has a row of its own above the whole."""
    whole = cells(figures)
    if not parts:
        return as_text([list(whole), list(whole.values())])
    rows = [[printable(name), *cells(each).values()] for name, each in (*parts.items(), ("all", figures))]
    return as_text([["", *whole], *rows], labels=1)


def further_figures(figures: Mapping[str, float]) -> str:
    """A line of those that are mostly wanted for a comparison with a paper."""
    shown = ((heading, figures[name] * unit) for name, (heading, unit) in FURTHER_COLUMNS.items() if name in figures)
    return "; ".join(f"{heading}: {value:.2f}" for heading, value in shown)


def warn_if_degenerate(counts: Counts, who: str, role: str, advice: str) -> bool:
    """Warn of masks that are all black or largely white, and say whether they are."""
    share = counts.marked_pixels / max(counts.pixels, 1)
    if counts.targets and not counts.marked_pixels:
        warn(f"{who} predicts empty masks on every {role} frame. {advice}")
    elif share > FLOODED:
        warn(f"{who} marks {100 * share:.0f} % of all pixels of the {role} frames as target. {advice}")
    else:
        return False
    return True


def write_report(path: Path, report: Mapping[str, Any]) -> None:
    """As JSON, whole or not at all."""
    write_text(path, json.dumps(report, indent=2) + "\n", or_beside=True)
