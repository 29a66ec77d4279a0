"""mclc compare"""

from dataclasses import replace
from pathlib import Path

from mclc.bench.runs import has_repeats, named
from mclc.bench.table import check_figures, lines_of, sheet_of
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.errors import require
from mclc.files.output import claim, make_folder
from mclc.files.text import listed
from mclc.reports.comparison import comparison, reports_in


def main(arguments: Arguments) -> None:
    """Print the table."""
    options = Options(replace(arguments, positionals=()))
    config = options.parse(options.parser())
    require(arguments.positionals, "give the runs: mclc compare RUN [RUN...]")
    check_figures(figures := listed(config.figures or ""))
    reports = reports_in([path for name in arguments.positionals for path in _expand(name)])
    runs = named(list(reports))
    if config.by == "run" or not (config.by or config.out or figures or has_repeats(runs)):
        require(not (config.out or figures), "--out and --figures are for the table by setting; leave out --by run")
        print(comparison(reports).typeset(config.format))
        return
    from mclc.bench.costs import costs_of  # only these need PyTorch
    from mclc.bench.publishing import FILES, publish

    lines = lines_of(runs, costs_of)
    if config.out:
        out = Path(config.out).expanduser()
        claim((out / name for name in FILES), config.overwrite)
        make_folder(out)
        publish(lines, figures, out)
    print(sheet_of(lines, figures).typeset(config.format))


def _expand(name: str) -> list[Path]:
    """Windows leaves runs/* to the program."""
    path = Path(name).expanduser()
    if path.exists() or "*" not in path.name:
        return [path]
    return sorted(path.parent.glob(path.name)) or [path]
