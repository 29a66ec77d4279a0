"""`points.csv`, mclc's own click file: image,x,y,size and, where needed, a box and further points."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mclc.errors import UserError, require
from mclc.io.clicks import SIZE_CLASSES, Click, Point, nearest_pixel
from mclc.io.formats.book import ClickBook, number
from mclc.io.index import FrameNames
from mclc.io.table import Table, read_table
from mclc.io.text import as_cell, tidy

FILE_NAME = "points.csv"
BOX_COLUMNS = ("xmin", "ymin", "xmax", "ymax")
_COLUMNS = ("image", "x", "y", "size", *BOX_COLUMNS, "points")
_ALIASES = dict.fromkeys(
    ("filename", "file", "imagename", "imagefile", "imagepath", "img", "frame", "name"), "image"
) | {"sizeclass": "size"}
_MAYBE_THOUSANDS = re.compile(r"[1-9][.,]\d{3}")  # the file's other numbers tell which mark is the decimal one
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}

RemovedRows = dict[tuple[str, Point | None], list[str]]  # by frame and clicked pixel


def find_file(folder: Path) -> Path:
    """The folder's click file in any letter case, or where it would go."""
    return min((path for path in folder.iterdir() if path.name.casefold() == FILE_NAME), default=folder / FILE_NAME)


def read(path: Path, book: ClickBook) -> None:
    read_rows(path, open_table(path, book.names), book)


def read_rows(path: Path, table: Table, book: ClickBook) -> None:
    columns = _columns(table.header)
    for line, cells in zip(table.lines, table.rows, strict=True):
        if not any(map(tidy, cells)) or cells == table.header:
            continue
        if tidy(cells[0]).startswith("#") and not book.names.matches(cells[0]):
            continue
        with book.noting(place := f"{path}:{line}"):
            row = _row(table, columns, cells)
            require(row["image"], "the image name is empty")
            id_ = book.look_at(cells[columns["image"]])
            if click := _click(row):
                book.add(id_, click, place)


def open_table(path: Path, names: FrameNames) -> Table:
    def frames_named(table: Table) -> int:
        column = _columns(table.header)["image"]
        return sum(bool(names.matches(cells[column])) for cells in table.rows if column < len(cells))

    if not path.exists() or not path.stat().st_size:
        return Table(list(_COLUMNS[:4]), [])
    table = read_table(path, _is_header, frames_named)
    if table is None:
        raise UserError(f"{path}:1: found no header row with the columns image, x and y")
    keys = [_key(cell) for cell in table.header]
    twice = [key for key in _COLUMNS if keys.count(key) > 1]
    require(not twice, f"{path}: the header has the column '{''.join(twice[:1])}' twice")
    return table


def _key(cell: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def _columns(header: Sequence[str]) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    columns = {key: keys.index(key) for key in _COLUMNS if key in keys}
    for alias, key in _ALIASES.items():
        if alias in keys:
            columns.setdefault(key, keys.index(alias))
    return columns


def _is_header(cells: Sequence[str]) -> bool:
    found = _columns(cells).keys()
    return found >= {"image", "x", "y"} or found >= {"image", *BOX_COLUMNS}


def _row(table: Table, columns: dict[str, int], cells: list[str]) -> dict[str, str]:
    surplus = cells[len(table.header) :]
    require(
        not any(map(tidy, surplus)), "more values than columns; put quotes round decimal commas and names with commas"
    )
    row = {key: tidy(cells[i]) if i < len(cells) else "" for key, i in columns.items()}
    numeric = [key for key in ("x", "y", *BOX_COLUMNS) if key in columns]
    for value in filter(_MAYBE_THOUSANDS.fullmatch, map(row.__getitem__, numeric)):
        others = (tidy(other[columns[key]]) for other in table.rows for key in numeric if columns[key] < len(other))
        marks = (
            found[1]
            for text in others
            if not _MAYBE_THOUSANDS.fullmatch(text) and (found := re.search(r"([.,])\d+$", text))
        )
        require(
            value[1] == next(marks, "."),
            f"'{value}' could be a decimal or a number of thousands; write it without the separator",
        )
    return row


def _pixels(row: dict[str, str], keys: tuple[str, ...]) -> list[int]:
    """All of these coordinates, or none."""
    given = [row[key] for key in keys if row.get(key, "").casefold() not in _NO_VALUE]
    require(len(given) in (0, len(keys)), f"give all of {', '.join(keys)} or none of them")
    return [nearest_pixel(number(value)) for value in given]


def _click(row: dict[str, str]) -> Click | None:
    point, corners = _pixels(row, ("x", "y")), _pixels(row, BOX_COLUMNS)
    word = row.get("size", "").casefold()
    size = next((name for name in SIZE_CLASSES if name == word), None)
    require(size or word in _NO_VALUE, f"size '{row.get('size')}' is none of {', '.join(SIZE_CLASSES)}")
    if not point and not corners:
        require(not size, "a size but no x and y")
        return None
    box = (corners[0], corners[1], corners[2], corners[3]) if corners else None
    if box and not point:
        return Click.from_box(box, size)
    further = [nearest_pixel(number(value)) for value in row.get("points", "").replace(":", " ").split()]
    require(len(further) % 2 == 0, "points must be pairs such as '12:30 13:31'")
    return Click(point[0], point[1], size, box, tuple(zip(further[::2], further[1::2], strict=True)))


def replace_frame(
    table: Table, names: FrameNames, id_: str, clicks: Sequence[Click] | None, removed: RemovedRows
) -> None:
    """Make `clicks` the frame's rows (None: unlabelled). A row keeps its other cells, even if removed and put back."""
    columns, width, at = _columns(table.header), len(table.header), None
    others: list[list[str]] = []
    rows: dict[Click | None, list[str]] = {}
    for cells in table.rows:
        if columns["image"] < len(cells) and names.matches(cells[columns["image"]]) == [id_]:
            with suppress(UserError):  # a row that cannot be read is the user's to mend, so it stays
                rows[_click(_row(table, columns, cells))] = cells
                at = len(others) if at is None else at
                continue
        others.append(cells)
    removed |= {_place(id_, click): cells for click, cells in rows.items()}
    blank = rows.get(None) or _fill(table, [], {"image": as_cell(id_ + names.paths[id_].suffix)})
    wanted: Sequence[Click | None] = () if clicks is None else clicks or [None]
    own = [
        rows.get(click) or _fill(table, removed.get(_place(id_, click), blank), _values(click) if click else {})
        for click in wanted
    ]
    at = len(others) if at is None else at
    others[at:at] = own
    table.rows = others
    if len(table.header) > width:
        table.rows = [cells and cells + [""] * (len(table.header) - len(cells)) for cells in others]


def _place(id_: str, click: Click | None) -> tuple[str, Point | None]:
    return id_, (click.x, click.y) if click else None


def _values(click: Click) -> dict[str, str]:
    values = {"x": str(click.x), "y": str(click.y), "size": click.size or ""}
    values |= dict(zip(BOX_COLUMNS, map(str, click.box or [""] * 4), strict=True))
    return values | {"points": " ".join(f"{x}:{y}" for x, y in click.points)}


def _fill(table: Table, cells: list[str], values: dict[str, str]) -> list[str]:
    """`cells` with these values put in; the table gains the columns that they need."""
    table.header += [key for key, value in values.items() if value and key not in _columns(table.header)]
    cells = cells + [""] * (len(table.header) - len(cells))
    for key, i in _columns(table.header).items():
        cells[i] = values.get(key, cells[i])
    return cells
