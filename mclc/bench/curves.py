"""The curves of all models in one figure: a row of panels for each set."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure

from mclc.bench.runs import Tested
from mclc.bench.table import Line, has_cross_tests, row_name
from mclc.files.atomic import atomic_write

STYLES = ("-", "--", ":", "-.")
_SETTINGS = {
    "font.size": 8,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "text.parse_math": False,  # a name may hold a $
}


class Panel(NamedTuple):
    """`x` and `y` are columns of the run's file that ends in `ending`."""

    ending: str
    x: str
    y: str
    x_label: str
    y_label: str
    linear_up_to: float | None = None  # and logarithmic beyond


PANELS = (
    Panel("_curve.csv", "fa", "pd", "Fa", "Pd", 1e-6),
    Panel("_pixel_curve.csv", "false_positive_rate", "recall", "pixel false positive rate", "pixel recall", 1e-6),
    Panel("_pixel_curve.csv", "recall", "precision", "pixel recall", "pixel precision"),
)


def write_curves(lines: Sequence[Line], stem: Path) -> None:
    """As PDF and PNG. Each curve is the mean over the seeds at each threshold."""
    with rc_context(_SETTINGS):  # type: ignore[arg-type]
        figure = _figure([line for line in lines if line.runs])
        for suffix in ("pdf", "png"):
            figure.savefig(picture := BytesIO(), format=suffix, dpi=150)
            with atomic_write(stem.with_suffix(f".{suffix}"), or_beside=True) as file:
                file.write(picture.getvalue())


def _figure(lines: Sequence[Line]) -> Figure:
    is_crossed = has_cross_tests(lines)
    names = list(dict.fromkeys(row_name(line, is_crossed) for line in lines))
    sets = list(dict.fromkeys(line.data for line in lines))
    panels = [each for each in PANELS if any(_mean_curve(line.runs, each) is not None for line in lines)] or PANELS[:1]
    size = max(3.4 * len(panels), 6), 2.8 * len(sets) + 0.25 * (len(names) // len(panels) + 1)
    figure, handles = Figure(size, layout="constrained"), {}
    for data, row in zip(sets, figure.subplots(len(sets), len(panels), squeeze=False), strict=True):
        for panel, axes in zip(panels, row, strict=True):
            for line in (line for line in lines if line.data == data):
                if (curve := _mean_curve(line.runs, panel)) is not None:
                    style, colour = divmod(names.index(name := row_name(line, is_crossed)), 10)
                    (handles[name],) = axes.plot(*curve, STYLES[style % len(STYLES)], color=colormaps["tab10"](colour))
            if panel.linear_up_to:
                axes.set_xscale("symlog", linthresh=panel.linear_up_to)
                axes.xaxis.set_major_formatter(lambda value, _: f"1e{np.log10(value):.0f}" if value > 0 else "0")
            axes.set(title=data, xlabel=panel.x_label, ylabel=panel.y_label, ylim=(0, 1.02))
            axes.set_xlim(0, min(axes.get_xlim()[1], 1))
            axes.grid(alpha=0.3)
    figure.legend(
        handles.values(), map(", ".join, handles), loc="outside lower center", ncols=len(panels), frameon=False
    )
    return figure


def _mean_curve(runs: Sequence[Tested], panel: Panel) -> np.ndarray | None:
    paths = [run.path.with_name(run.path.stem + panel.ending) for run in runs]
    tables = [np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True)) for path in paths if path.is_file()]
    return np.mean([(table[panel.x], table[panel.y]) for table in tables], axis=0) if tables else None
