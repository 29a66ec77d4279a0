"""Every miss and false alarm of a test, and how the targets fared by size and contrast."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import nearest_pixel, size_class
from mclc.core.detections import Detections
from mclc.files.table import Table, encoding_for
from mclc.files.text import as_cell
from mclc.metrics.matching import MATCH_DISTANCE, Matching
from mclc.reports.pictures import surroundings

PICTURED = 300  # of each kind, so that the page stays small on a large set
LISTED = 100_000
CROP_SIDE = 40
RUN_REACH, RUN_PAUSE = 10, 25  # pixels and scored frames within which a mistake in a clip repeats an earlier one
_TRIM_EVERY = 5000
CONTRAST_CLASSES = {"faint (under 3)": 3, "fair (3 to 6)": 6, "clear (6 to 12)": 12, "strong (12 or more)": np.inf}
MISS, FALSE_ALARM = "miss", "false alarm"


class Crop(NamedTuple):
    """The surroundings of a mistake."""

    pixels: np.ndarray
    label: np.ndarray
    predicted: np.ndarray
    x: int  # of the mistake, in the crop
    y: int


class Run(NamedTuple):
    """Near-identical mistakes in one clip."""

    frames: int
    first: str
    last: str


class Mistake(NamedTuple):
    """A target that no detection matches, or the reverse."""

    kind: str
    frame: str
    x: float
    y: float
    area: int
    confidence: float  # the highest probability there
    crop: Crop | None = None
    run: Run | None = None  # in a clip: the near-identical mistakes that this one stands for

    @property
    def rank(self) -> tuple[float, int, str, float, float]:
        """The worst come first: false alarms that the detector is surest of, and targets that it sees least."""
        sureness = self.confidence if self.kind == FALSE_ALARM else -self.confidence
        return -round(sureness, 4), -self.area, self.frame, self.y, self.x


@dataclass
class _OpenRun:
    worst: Mistake
    first: Mistake
    latest: Mistake
    frames: int = 1
    pause: int = 0

    def distance(self, mistake: Mistake) -> float:
        is_rival = mistake.kind != self.latest.kind or not self.pause  # a run takes one mistake from a frame
        return math.inf if is_rival else math.hypot(mistake.x - self.latest.x, mistake.y - self.latest.y)

    def closed(self) -> Mistake:
        return self.worst._replace(run=Run(self.frames, self.first.frame, self.latest.frame))


@dataclass
class Mistakes:
    """Collects frame by frame, in bounded memory."""

    worst: dict[str, list[Mistake]] = field(default_factory=lambda: {MISS: [], FALSE_ALARM: []})
    totals: Counter[str] = field(default_factory=Counter)
    outcomes: Counter[tuple[str, str, bool]] = field(default_factory=Counter)  # by "size" or "contrast", class, found
    _untrimmed: int = 0
    _clip: str = ""
    _runs: list[_OpenRun] = field(default_factory=list)

    def add(
        self,
        id_: str,
        pixels: np.ndarray,
        detections: Detections,
        probability: np.ndarray | None,
        label: np.ndarray,
        matching: Matching,
        clip: str = "",
    ) -> None:
        """All arrays have one shape. The frames of a `clip` come in order. Tracks bring no `probability`."""
        found: list[Mistake] = []
        for (y, x, area), is_detected in zip(matching.targets, matching.is_detected, strict=True):
            self.outcomes["size", size_class(area), bool(is_detected)] += 1
            self.outcomes["contrast", _contrast_class(pixels, x, y, area), bool(is_detected)] += 1
            if not is_detected:
                reach = max(MATCH_DISTANCE, area**0.5 / 2)
                nearest = 0.0 if probability is None else float(_around(probability, x, y, reach).max())
                found.append(Mistake(MISS, id_, float(x), float(y), int(area), nearest))
        for part in np.flatnonzero(matching.false_areas):
            x, y = detections.parts.centroids[part].tolist()
            confidence = float(detections.confidences[part])
            found.append(Mistake(FALSE_ALARM, id_, x, y, int(matching.false_areas[part]), confidence))
        predicted = detections.parts.mask(pixels.shape)
        self.totals.update(mistake.kind for mistake in found)
        self._close_runs(RUN_PAUSE if clip == self._clip else 0)
        self._clip = clip
        for kind, kept in self.worst.items():
            for order, mistake in enumerate(sorted((each for each in found if each.kind == kind), key=_rank)):
                if order >= PICTURED:
                    kept.append(mistake)
                    continue
                pictured = mistake._replace(crop=_crop(mistake, pixels, label, predicted))
                (self._join_run if clip else kept.append)(pictured)
        self._untrimmed += len(found)
        if self._untrimmed > _TRIM_EVERY:
            self.trim()

    def _join_run(self, mistake: Mistake) -> None:
        run = min(self._runs, key=lambda run: run.distance(mistake), default=None)
        if run is None or run.distance(mistake) > RUN_REACH:
            self._runs.append(_OpenRun(mistake, mistake, mistake))
            return
        run.worst, run.latest = min(run.worst, mistake, key=_rank), mistake
        run.frames, run.pause = run.frames + 1, 0

    def _close_runs(self, longest_pause: int) -> None:
        """End the runs that the latest frames have not continued."""
        for run in self._runs:
            run.pause += 1
            if run.pause > longest_pause:
                self.worst[run.worst.kind].append(run.closed())
        self._runs = [run for run in self._runs if run.pause <= longest_pause]

    def merge(self, other: "Mistakes") -> None:
        """Take over all that a process has found."""
        other._close_runs(0)
        for kind, kept in self.worst.items():
            kept += other.worst[kind]
        self.totals += other.totals
        self.outcomes += other.outcomes
        self.trim()

    def trim(self) -> None:
        """Put the worst first, and drop what will be neither pictured nor listed."""
        self._untrimmed = 0
        for kept in self.worst.values():
            kept.sort(key=_rank)
            kept[PICTURED:] = [each._replace(crop=None) if each.crop else each for each in kept[PICTURED:LISTED]]

    def write_table(self, path: Path, names: Mapping[str, str]) -> None:
        """As CSV. `names` gives each frame's file name."""
        rows = [_cells(each, names) for kept in self.worst.values() for each in kept]
        header = ["kind", "frame", "x", "y", "area", "confidence", "frames", "first", "last"]
        Table(header, rows, encoding=encoding_for(names.values())).write(path, or_beside=True)


def _cells(mistake: Mistake, names: Mapping[str, str]) -> list[str]:
    place = [f"{mistake.x:.2f}", f"{mistake.y:.2f}"]
    frames, *ends = mistake.run or Run(1, mistake.frame, mistake.frame)
    run = [str(frames), *(as_cell(names[id_]) for id_ in ends)]
    return [mistake.kind, as_cell(names[mistake.frame]), *place, str(mistake.area), f"{mistake.confidence:.4f}", *run]


def _rank(mistake: Mistake) -> tuple[float, int, str, float, float]:
    return mistake.rank


def _around(values: np.ndarray, x: float, y: float, radius: float) -> np.ndarray:
    column, row, reach = nearest_pixel(x), nearest_pixel(y), nearest_pixel(radius)
    return values[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]


def _contrast_class(pixels: np.ndarray, x: float, y: float, area: float) -> str:
    """By the signal-to-clutter ratio: the target's peak above its surroundings, in their standard deviations."""
    radius = area**0.5 + 1
    window = _around(pixels, x, y, radius + 10).astype(np.float64)
    reach = nearest_pixel(radius + 10)
    rows, columns = np.indices(window.shape)
    distance = np.hypot(rows - min(nearest_pixel(y), reach), columns - min(nearest_pixel(x), reach))
    inside, outside = window[distance <= radius / 2 + 1], window[distance > radius]
    if not outside.size:
        return next(iter(CONTRAST_CLASSES))
    ratio = np.abs(inside - outside.mean()).max() / (outside.std() or 1e-9)
    return next(name for name, limit in CONTRAST_CLASSES.items() if ratio < limit)


def _crop(mistake: Mistake, pixels: np.ndarray, label: np.ndarray, predicted: np.ndarray) -> Crop:
    x, y = nearest_pixel(mistake.x), nearest_pixel(mistake.y)
    place = surroundings(pixels.shape, x, y, CROP_SIDE)
    marked = label[place] > 0
    return Crop(pixels[place].copy(), marked, predicted[place].copy(), x - place[1].start, y - place[0].start)
