"""What a test says of classes: a confusion matrix, and the wrongly named tracks as strips of crops."""

from typing import NamedTuple

import numpy as np

from mclc.core.detections import UNKNOWN, Name
from mclc.metrics.classes import MISSED, NO_TARGET, Confusion
from mclc.reports.pictures import chip_picture, enlarge
from mclc.tracking.chips import SIDE

CROPS = 12  # in a strip


class Finding:
    """A track, or a detection in a still, with a few of its chips from first to last."""

    def __init__(self, title: str, name: Name) -> None:
        self.title, self.name = title, name
        self._chips: list[np.ndarray] = []
        self._seen, self._step = 0, 1

    def add(self, chip: np.void) -> None:
        if self._seen % self._step == 0:
            self._chips.append(chip["pixels"].copy())
        self._seen += 1
        if len(self._chips) == 2 * CROPS:
            self._chips, self._step = self._chips[::2], 2 * self._step

    def strip(self) -> np.ndarray:
        """In 8 bits."""
        chips = self._chips or [np.zeros((SIDE, SIDE))]
        chosen = np.linspace(0, len(chips) - 1, min(CROPS, len(chips))).round().astype(int)
        return enlarge(chip_picture(np.hstack([chips[number] for number in chosen])), 2)


class Naming(NamedTuple):
    """`wrong` has each wrongly named finding with its true class, the surest first."""

    confusion: Confusion
    wrong: list[tuple[Finding, str]]


def matrix(confusion: Confusion) -> list[list[str]]:
    """A header, then a row for each true class, with what its targets were called and its figures."""
    called = [*confusion.classes, UNKNOWN, MISSED]
    is_timed = "wrong_alarms_per_hour" in confusion.of_class(called[0])
    columns = {"precision": ("precision %", 100), "recall": ("recall %", 100)}
    columns |= {"wrong_alarms_per_hour": ("wrong alarms an hour", 1)} if is_timed else {}
    rows = [["true \\ called", *called, *(heading for heading, _ in columns.values())]]
    for name in (*confusion.classes, NO_TARGET):
        figures = {} if name == NO_TARGET else confusion.of_class(name)
        cells = (f"{figures[key] * unit:.1f}" if key in figures else "" for key, (_, unit) in columns.items())
        rows.append([name, *(str(confusion.counts[name, each]) for each in called), *cells])
    return rows
