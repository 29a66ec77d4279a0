"""mclc compare"""

from dataclasses import replace
from pathlib import Path

from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.errors import require
from mclc.reports.comparison import comparison


def main(arguments: Arguments) -> None:
    """Print the table."""
    options = Options(replace(arguments, positionals=()))
    config = options.parse(options.parser())
    require(arguments.positionals, "give the runs: mclc compare RUN [RUN...]")
    print(comparison([path for name in arguments.positionals for path in _expand(name)], config.format))


def _expand(name: str) -> list[Path]:
    """Windows leaves runs/* to the program."""
    path = Path(name).expanduser()
    if path.exists() or "*" not in path.name:
        return [path]
    return sorted(path.parent.glob(path.name)) or [path]
