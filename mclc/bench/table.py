"""A paper's table: a row for each model and variant, the sets side by side, and the mean over the seeds."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from mclc.bench.runs import Tested
from mclc.errors import require
from mclc.reports.figures import COLUMNS, FURTHER_COLUMNS
from mclc.reports.typesetting import Cell, Sheet

FIGURES = {name: (heading, unit or 1) for name, (heading, unit) in (COLUMNS | FURTHER_COLUMNS).items()}
COSTS = {
    "parameters": ("parameters 1e6", 1e-6),
    "multiply_adds": ("multiply-adds 1e9", 1e-9),
    "frames_per_second": ("frames/s", 1),
}
USUAL, WITHOUT_MASKS = ("iou", "pd", "fa"), ("f1", "pd", "fa")
_LOWER_IS_BETTER = ("fa", "fa_dnanet", "false_alarms", "false_alarms_per_frame")
_NO_FIGURES = ("threshold", "resize")


class Line(NamedTuple):
    """One model, set and variant, with each figure of each run. A published line has no runs."""

    model: str
    variant: str
    trained_on: str
    data: str
    values: Mapping[str, Sequence[float]]
    runs: Sequence[Tested] = ()
    costs: Mapping[str, float] = {}

    @property
    def is_trained(self) -> bool:
        return any("model.name" in run.settings for run in self.runs)

    def mean(self, name: str) -> float | None:
        return statistics.fmean(self.values[name]) if name in self.values else None

    def deviation(self, name: str) -> float | None:
        """Of a sample, so there is none of one run."""
        return statistics.stdev(self.values[name]) if len(self.values.get(name, ())) > 1 else None


def check_figures(names: Iterable[str]) -> None:
    for name in names:
        require(name in FIGURES, f"unknown figure '{name}'. Choose from: {', '.join(FIGURES)}")


def lines_of(runs: Sequence[Tested], costs_of: Callable[[Tested], Mapping[str, float]]) -> list[Line]:
    groups, costs, lines = defaultdict(list), {}, []
    for run in runs:
        groups[run.model, run.variant, run.trained_on, run.data].append(run)
    for key, own in groups.items():
        if key[:2] not in costs:
            costs[key[:2]] = costs_of(own[0])
        names = [name for name in own[0].report if "/" not in name and name not in _NO_FIGURES]
        values = {name: [run.report.get(name) for run in own] for name in names}
        numbers = {name: each for name, each in values.items() if all(type(value) in (int, float) for value in each)}
        lines.append(Line(*key, numbers, own, costs[key[:2]]))  # type: ignore[arg-type]
    return lines


def published_lines(
    given: Mapping[str, Mapping[str, Sequence[float | None]]], names: Sequence[str] | None
) -> list[Line]:
    """By row and set, a value for each figure in the table's units. Later figures may be left out."""
    lines, names = [], names or USUAL
    for row, by_set in given.items():
        model, _, variant = row.partition(", ")
        for data, cells in by_set.items():
            require(len(cells) <= len(names), f"published: {row} has more values on {data} than {', '.join(names)}")
            pairs = zip(names, cells, strict=False)
            values = {name: [value / FIGURES[name][1]] for name, value in pairs if value is not None}
            lines.append(Line(model, variant, data, data, values))
    return lines


def flat_table(lines: Sequence[Line]) -> tuple[list[str], list[list[str | float | None]]]:
    """A row for each measured line, in plain fractions."""
    measured = [line for line in lines if line.runs]
    published = {line[:4]: line for line in lines if not line.runs}
    names = list(dict.fromkeys(name for line in measured for name in line.values))
    quoted = list(dict.fromkeys(name for line in published.values() for name in line.values))
    header = ["model", "set", "variant", "trained_on", "runs", *(name + end for name in names for end in ("", "_std"))]
    rows: list[list[str | float | None]] = []
    for line in measured:
        rows.append([line.model, line.data, line.variant, line.trained_on if line.is_trained else "", len(line.runs)])
        rows[-1] += [value for name in names for value in (line.mean(name), line.deviation(name))]
        rows[-1] += [line.costs.get(name) for name in COSTS]
        rows[-1] += [published[line[:4]].mean(name) if line[:4] in published else None for name in quoted]
    return [*header, *COSTS, *(f"published_{name}" for name in quoted)], rows


def sheet_of(lines: Sequence[Line], names: Sequence[str] | None) -> Sheet:
    """The best measured mean of each column is bold. Published figures stand below ours, and do not compete."""
    rows: defaultdict[tuple[str, ...], dict[str, Line]] = defaultdict(dict)
    is_crossed = has_cross_tests(lines)
    models, variants = ([line[place] for line in lines] for place in (0, 1))
    for line in sorted(lines, key=lambda line: (models.index(line.model), variants.index(line.variant))):
        rows[row_name(line, is_crossed)][line.data] = line
    columns = {}
    for data in dict.fromkeys(line.data for line in lines):
        has_masks = any("iou" in line.values for line in lines if line.data == data)
        columns[data] = names or (USUAL if has_masks else WITHOUT_MASKS)
    most_runs = max(len(line.runs) for line in lines)
    body = []
    for name, by_set in rows.items():
        costs = next(iter(by_set.values())).costs
        body.append([Cell(", ".join(name))])
        body[-1] += [
            Cell(f"{costs[key] * unit:.{3 if unit < 1 else 1}f}" if key in costs else "-")
            for key, (_, unit) in COSTS.items()
        ]
        body[-1] += [_cell(by_set.get(data), key, lines, most_runs) for data, keys in columns.items() for key in keys]
    first = ["model", *(heading for heading, _ in COSTS.values())]
    return Sheet([("", first), *((data, [FIGURES[key][0] for key in keys]) for data, keys in columns.items())], body)


def has_cross_tests(lines: Sequence[Line]) -> bool:
    """Whether any run is tested on another set than it was trained on."""
    return any(line.trained_on != line.data for line in lines if line.is_trained)


def row_name(line: Line, is_crossed: bool) -> tuple[str, ...]:
    trained_on = f"trained on {line.trained_on}" if is_crossed and line.is_trained else ""
    return tuple(filter(None, (line.model, line.variant, trained_on, "" if line.runs else "published")))


def _cell(line: Line | None, name: str, lines: Sequence[Line], most_runs: int) -> Cell:
    if line is None or (mean := line.mean(name)) is None:
        return Cell("-")
    unit, deviation = FIGURES[name][1], line.deviation(name)
    rivals = [each.mean(name) or 0 for each in lines if each.runs and each.data == line.data and name in each.values]
    best = (min if name in _LOWER_IS_BETTER else max)(rivals, default=0)
    is_best = bool(line.runs) and len(rivals) > 1 and f"{mean * unit:.2f}" == f"{best * unit:.2f}"
    text = f"{mean * unit:.2f}" + ("" if deviation is None else f" ± {deviation * unit:.2f}")
    lacks_runs = line.is_trained and len(line.runs) < most_runs
    return Cell(text + f" (n={len(line.runs)})" * lacks_runs, is_best)
