"""Changing one frame's rows of a click table, and nothing else in it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from mclc.errors import UserError
from mclc.io.annotations.columns import BOX, find_columns
from mclc.io.annotations.table import Clicks, format_outline
from mclc.io.clicks import Click, Point
from mclc.io.text import as_cell

Cells = list[str]
RemovedRows = dict[tuple[str, Point | None], Cells]  # by frame and clicked pixel


class _Entry(NamedTuple):
    """A row, with what would take too long to work out again for every save of a large table."""

    cells: Cells
    frame: str | None
    text: str


class TableEditor:
    """A click table that is being edited. A row keeps its other cells, even if it is removed and put back.

    Args:
        clicks: The table as it was read.
        removed: Remembers the rows that were taken out, also from one reading of the file to the next.
    """

    def __init__(self, clicks: Clicks, removed: RemovedRows) -> None:
        self._clicks, self._table, self._removed = clicks, clicks.table, removed
        self._entries = [self._entry(cells, clicks.frame_of(cells)) for cells in self._table.rows]

    def replace_frame(
        self,
        id_: str,
        wanted: Sequence[Click] | None,
        classes: dict[Click, str],
        changed: tuple[Click, Click] | None,
    ) -> None:
        """Make `wanted` the frame's rows, and save the table.

        Args:
            id_: The frame.
            wanted: Its targets. None makes it unlabelled.
            classes: The class of each target that has one and no row yet.
            changed: A target before and after it was moved or corrected. It keeps its other cells and its class.
        """
        width = len(self._table.header)
        rows, position = self._take_out(id_)
        self._removed |= {_key(id_, click): cells for click, cells in rows.items()}
        if changed:
            before, after = changed
            classes = classes | {after: classes.get(before, "")}
            if before in rows:
                self._removed[_key(id_, after)] = rows[before]
        own = [] if wanted is None else self._rows_for(id_, wanted, rows, classes)
        self._entries[position:position] = [self._entry(cells, id_) for cells in own]
        if len(self._table.header) > width:
            self._entries = [self._entry(cells and self._padded(cells), frame) for cells, frame, _ in self._entries]
        self._table.write_lines(self._clicks.path, [entry.text for entry in self._entries])

    def _entry(self, cells: Cells, frame: str | None) -> _Entry:
        return _Entry(cells, frame, self._table.line(cells))

    def _take_out(self, id_: str) -> tuple[dict[Click | None, Cells], int]:
        """The frame's rows by their click, and where they began."""
        rows: dict[Click | None, Cells] = {}
        taken = []
        for place in [place for place, entry in enumerate(self._entries) if entry.frame == id_]:
            cells = self._entries[place].cells
            with suppress(UserError):  # a row that cannot be read is the user's to mend, so it stays
                row = self._clicks.row(cells)
                if not self._clicks.is_ignored(row):
                    rows[self._clicks.click(row, id_)] = cells
                    taken.append(place)
        for place in reversed(taken):
            del self._entries[place]
        return rows, taken[0] if taken else len(self._entries)

    def _rows_for(
        self, id_: str, wanted: Sequence[Click], rows: dict[Click | None, Cells], classes: dict[Click, str]
    ) -> list[Cells]:
        name = as_cell(self._clicks.names.frames[id_].name(id_))
        blank = rows.get(None) or self._filled([], {"image": name})
        own = []
        for click in wanted:
            earlier = self._removed.get(_key(id_, click), blank)
            own.append(rows.get(click) or self._filled(earlier, self._values(click, classes.get(click))))
        return own or [blank]

    def _values(self, click: Click, category: str | None) -> dict[str, str]:
        columns = self._clicks.columns
        if self._clicks.starts_at_corner or ("xmin" in columns and "xmax" not in columns):
            raise UserError(
                f"{self._clicks.path} gives boxes by corner and size, so clicks cannot be added; rename that file"
            )
        values = {"x": str(click.x), "y": str(click.y), "size": click.size or ""}
        values |= dict(zip(BOX, map(str, click.box or [""] * 4), strict=True))
        values["points"] = " ".join(f"{x}:{y}" for x, y in click.points)
        values["outline"] = format_outline(click.outline)
        if category:
            values["class"] = as_cell(category)
        return values

    def _filled(self, cells: Cells, values: dict[str, str]) -> Cells:
        """`cells` with these values put in; the table gains the columns that they need."""
        self._table.header += [name for name, value in values.items() if value and name not in self._clicks.columns]
        self._clicks.columns = find_columns(self._table.header)
        cells = self._padded(cells)
        for name, place in self._clicks.columns.items():
            cells[place] = values.get(name, cells[place])
        return cells

    def _padded(self, cells: Cells) -> Cells:
        return cells + [""] * (len(self._table.header) - len(cells))


def _key(id_: str, click: Click | None) -> tuple[str, Point | None]:
    return id_, (click.x, click.y) if click else None
