"""The tables that `predict` writes and `count` and the page read."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path

from mclc.errors import UserError, require
from mclc.files.table import read_table
from mclc.files.text import tidy

DETECTIONS, TRACKS = "detections.csv", "tracks.csv"


def all_days(table: Path) -> list[Path]:
    """A stream's tables of earlier days, in order, and then this one if it is there."""
    return [*sorted(table.parent.glob(f"{table.stem}-????-??-??*.csv")), *[table] * table.exists()]


def rows_in(path: Path, columns: Sequence[str]) -> Iterator[tuple[tuple[Path, int], tuple[str, ...]]]:
    """These cells of each row, with its file and line."""
    for day in all_days(path) or [path]:
        table = read_table(day, lambda cells: {*columns} <= {tidy(cell).casefold() for cell in cells})
        if table is None:
            raise UserError(
                f"{day}: found no header with the columns {', '.join(columns)}. Is it from predict --track?"
            )
        header = [tidy(cell).casefold() for cell in table.header]
        pick = itemgetter(*map(header.index, columns))
        for line, cells in table.records():
            require(
                len(cells) <= len(header) or not any(cells[len(header) :]), f"{day}:{line}: more values than columns"
            )
            yield (day, line), pick(cells + [""] * (len(header) - len(cells)))


def number_in(text: str, place: tuple[Path, int]) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise UserError(f"{place[0]}:{place[1]}: '{text}' is no number") from None
