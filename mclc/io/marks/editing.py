"""Changing one frame's rows of a click table, and nothing else in it."""

from collections.abc import Sequence
from contextlib import suppress

from mclc.errors import UserError
from mclc.io.clicks import Click, Point
from mclc.io.marks.columns import BOX, find_columns
from mclc.io.marks.table import Clicks, format_outline
from mclc.io.text import as_cell

Cells = list[str]
RemovedRows = dict[tuple[str, Point | None], Cells]  # by frame and clicked pixel


def replace_frame(
    clicks: Clicks,
    id_: str,
    wanted: Sequence[Click] | None,
    removed: RemovedRows,
    classes: dict[Click, str] | None = None,
    changed: tuple[Click, Click] | None = None,
) -> None:
    """Make `wanted` the frame's rows. A row keeps its other cells, even if it is removed and put back.

    Args:
        clicks: The table, which is changed in memory.
        id_: The frame.
        wanted: Its targets. None makes it unlabelled.
        removed: Remembers the rows that were taken out.
        classes: The class of each target that has one and no row yet.
        changed: A target before and after it was moved or corrected. It keeps its row's other cells, and its class.
    """
    table, width = clicks.table, len(clicks.table.header)
    rows, others, position = _take_out(clicks, id_)
    removed |= {_key(id_, click): cells for click, cells in rows.items()}
    classes = dict(classes or {})
    if changed:
        before, after = changed
        classes[after] = classes.get(before, "")
        if before in rows:
            removed[_key(id_, after)] = rows[before]
    blank = rows.get(None) or _filled(clicks, [], {"image": as_cell(clicks.names.frames[id_].name(id_))})
    own = [blank] if wanted is not None and not wanted else []
    for click in wanted or ():
        earlier = removed.get(_key(id_, click), blank)
        own.append(rows.get(click) or _filled(clicks, earlier, _values(clicks, click, classes.get(click))))
    table.rows = [*others[:position], *own, *others[position:]]
    if len(table.header) > width:
        table.rows = [cells and _padded(cells, len(table.header)) for cells in table.rows]


def _take_out(clicks: Clicks, id_: str) -> tuple[dict[Click | None, Cells], list[Cells], int]:
    """The frame's rows by their click, all other rows, and where among those the frame's began."""
    rows: dict[Click | None, Cells] = {}
    others: list[Cells] = []
    position = None
    for cells in clicks.table.rows:
        if clicks.frames_of(cells) == [id_]:
            with suppress(UserError):  # a row that cannot be read is the user's to mend, so it stays
                row = clicks.row(cells)
                if not clicks.is_ignored(row):
                    rows[clicks.click(row, id_)] = cells
                    position = len(others) if position is None else position
                    continue
        others.append(cells)
    return rows, others, len(others) if position is None else position


def _key(id_: str, click: Click | None) -> tuple[str, Point | None]:
    return id_, (click.x, click.y) if click else None


def _values(clicks: Clicks, click: Click, category: str | None) -> dict[str, str]:
    values = {"x": str(click.x), "y": str(click.y), "size": click.size or ""}
    values |= dict(zip(BOX, map(str, click.box or [""] * 4), strict=True))
    values["points"] = " ".join(f"{x}:{y}" for x, y in click.points)
    values["outline"] = format_outline(click.outline)
    if category:
        values["class"] = as_cell(category)
    if clicks.starts_at_corner or ("xmin" in clicks.columns and "xmax" not in clicks.columns):
        raise UserError(f"{clicks.path} gives boxes by corner and size, so clicks cannot be added; rename that file")
    return values


def _filled(clicks: Clicks, cells: Cells, values: dict[str, str]) -> Cells:
    """`cells` with these values put in; the table gains the columns that they need."""
    header = clicks.table.header
    header += [name for name, value in values.items() if value and name not in clicks.columns]
    clicks.columns = find_columns(header)
    cells = _padded(cells, len(header))
    for name, place in clicks.columns.items():
        cells[place] = values.get(name, cells[place])
    return cells


def _padded(cells: Cells, width: int) -> Cells:
    return cells + [""] * (width - len(cells))
