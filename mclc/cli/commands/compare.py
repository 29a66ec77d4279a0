"""mclc compare"""

from collections.abc import Sequence
from pathlib import Path

from mclc.cli.options import Options
from mclc.cli.usage import split_positionals
from mclc.errors import require
from mclc.reports.comparison import comparison


def main(argv: Sequence[str]) -> None:
    """Print the table."""
    names, flags = split_positionals("compare", argv)
    options = Options("compare", flags)
    config = options.parse(options.parser())
    require(names, "give the runs: mclc compare RUN [RUN...]")
    print(comparison([path for name in names for path in _expand(name)], config.format))


def _expand(name: str) -> list[Path]:
    """Windows leaves runs/* to the program."""
    path = Path(name).expanduser()
    if path.exists() or "*" not in path.name:
        return [path]
    return sorted(path.parent.glob(path.name)) or [path]
