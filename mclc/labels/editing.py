"""Changing some frames' rows of a click table, and nothing else in it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from mclc.core.clicks import Click, Point
from mclc.errors import UserError
from mclc.files.text import as_cell
from mclc.labels.columns import BOX, HEADINGS, find_columns
from mclc.labels.table import Clicks, format_outline, says_incomplete

Cells = list[str]
RemovedRows = dict[tuple[str, Point | None], Cells]  # by frame and clicked pixel


class Wanted(NamedTuple):
    """What a frame's rows are to say.

    Args:
        clicks: Its targets. None makes it unlabelled.
        is_complete: Whether it holds no others.
        changed: A target before and after it was moved or corrected. It keeps its other cells.
    """

    clicks: Sequence[Click] | None
    is_complete: bool
    changed: tuple[Click, Click] | None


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

    def replace_frames(self, frames: Mapping[str, Wanted]) -> None:
        """Give these frames new rows, where their old ones began, and save the table."""
        width = len(self._table.header)
        old: dict[str, dict[Click | None, Cells]] = {id_: {} for id_ in frames}
        stays = [entry.frame not in old or not self._take(entry, old[str(entry.frame)]) for entry in self._entries]
        new = {id_: self._entries_for(id_, wanted, old[id_]) for id_, wanted in frames.items()}
        entries: list[_Entry] = []
        for entry, is_kept in zip(self._entries, stays, strict=True):
            entries += [entry] if is_kept else new.pop(str(entry.frame), ())
        self._entries = entries + [entry for own in new.values() for entry in own]
        if len(self._table.header) > width:
            self._entries = [self._entry(cells and self._padded(cells), frame) for cells, frame, _ in self._entries]
        self._table.write_lines(self._clicks.path, [entry.text for entry in self._entries])

    def _entries_for(self, id_: str, wanted: Wanted, rows: dict[Click | None, Cells]) -> list[_Entry]:
        self._removed |= {_key(id_, click): cells for click, cells in rows.items() if not (click and click.carried)}
        if wanted.changed:
            before, after = wanted.changed
            if before in rows:
                self._removed[_key(id_, after)] = rows[before]
        own = [] if wanted.clicks is None else self._rows_for(id_, wanted.clicks, rows)
        return [self._entry(self._marked(cells, wanted.is_complete), id_) for cells in own]

    def _marked(self, cells: Cells, is_complete: bool) -> Cells:
        if is_complete and not says_incomplete(self._clicks.row(cells)):
            return cells
        return self._filled(cells, {"complete": "" if is_complete else "no"})

    def _entry(self, cells: Cells, frame: str | None) -> _Entry:
        return _Entry(cells, frame, self._table.line(cells))

    def _take(self, entry: _Entry, rows: dict[Click | None, Cells]) -> bool:
        """Put a row into `rows`, by its click. A region to ignore stays; so does a row that is the user's to mend."""
        with suppress(UserError):
            row = self._clicks.row(entry.cells)
            if not self._clicks.is_ignored(row):
                rows[self._clicks.click(row, str(entry.frame))] = entry.cells
                return True
        return False

    def _rows_for(self, id_: str, wanted: Sequence[Click], rows: dict[Click | None, Cells]) -> list[Cells]:
        name = as_cell(self._clicks.names.frames[id_].name(id_))
        blank = rows.get(None) or self._filled([], {"image": name})
        own = []
        for click in wanted:
            earlier = self._removed.get(_key(id_, click), blank)
            own.append(rows.get(click) or self._filled(earlier, self._values(click)))
        return own or [blank]

    def _values(self, click: Click) -> dict[str, str]:
        columns = self._clicks.columns
        if self._clicks.starts_at_corner or ("xmin" in columns and "xmax" not in columns):
            raise UserError(
                f"{self._clicks.path} gives boxes by corner and size, so clicks cannot be added; rename that file"
            )
        values = {"x": str(click.x), "y": str(click.y), "size": click.size or ""}
        values |= dict(zip(BOX, map(str, click.box or [""] * 4), strict=True))
        values["points"] = " ".join(f"{x}:{y}" for x, y in click.points)
        values["outline"] = format_outline(click.outline)
        values |= {"track": "" if click.track is None else str(click.track), "carried": click.carried or ""}
        return values | {"class": as_cell(click.class_name)}

    def _filled(self, cells: Cells, values: dict[str, str]) -> Cells:
        """`cells` with these values put in; the table gains the columns that they need."""
        if missing := [name for name, value in values.items() if value and name not in self._clicks.columns]:
            self._table.header += [HEADINGS.get(name, name) for name in missing]
            self._clicks.columns = find_columns(self._table.header)
        cells = self._padded(cells)
        for name, place in self._clicks.columns.items():
            cells[place] = values.get(name, cells[place])
        return cells

    def _padded(self, cells: Cells) -> Cells:
        return cells + [""] * (len(self._table.header) - len(cells))


def _key(id_: str, click: Click | None) -> tuple[str, Point | None]:
    return id_, (click.x, click.y) if click else None
