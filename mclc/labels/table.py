"""`points.csv` and tables like it: a row for each target, with its frame and a click, a box or an outline."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path

from mclc.core.clicks import CARRIED, MAX_TARGET_SIDE, SIZE_CLASSES, Box, Click, Point, nearest_pixel
from mclc.errors import UserError, require, warn
from mclc.files.table import Table
from mclc.files.text import from_cell, tidy
from mclc.labels import columns, geometry
from mclc.labels.anchors import boxes_start_at_corner
from mclc.labels.collection import NO_VALUE, Annotations, says_ignore, track_number
from mclc.labels.columns import BOX, find_columns
from mclc.labels.document import Document
from mclc.labels.geometry import Shape, number

FILE_NAME = "points.csv"
BOXES_TO_JUDGE = 20
_NUMERIC = ("x", "y", *BOX, "w", "h")
_MAYBE_THOUSANDS = re.compile(r"[1-9][.,]\d{3}")  # the file's other numbers tell which mark is the decimal one
_ABSENT = (-1, -999, -9999)
_FALSE = {"0", "0.0", "0,0", "false", "no"}


Row = dict[str, str]


def find_file(folder: Path) -> Path:
    """The folder's click file in any letter case, or where it would go."""
    return min((path for path in folder.iterdir() if path.name.casefold() == FILE_NAME), default=folder / FILE_NAME)


class Clicks:
    """A click table and how to understand its rows. A missing or empty file is an empty table.

    Raises:
        UserError: The file has no header, or one that repeats a column.
    """

    def __init__(self, document: Document) -> None:
        self.document, self.path, self.names = document, document.path, document.names
        is_new = not self.path.exists() or not self.path.stat().st_size
        table = Table(list(columns.OWN[:4]), []) if is_new else document.table(columns.is_header)
        if table is None:
            raise UserError(f"{self.path}:1: found no header row with the columns image, x and y")
        keys = [columns.key(cell) for cell in table.header]
        for name in columns.OWN:
            require(keys.count(name) <= 1, f"{self.path}: the header has the column '{name}' twice")
        self.table, self.columns = table, find_columns(table.header)

    def read(self, annotations: Annotations) -> None:
        """Add every row to the annotations."""
        self._refuse_shares()
        _ = self.starts_at_corner  # report an ambiguity once for the file, not for each row
        for line, cells in self.table.records():
            if self._is_comment(cells):
                continue
            with annotations.noting(place := f"{self.path}:{line}"):
                row = self.row(cells)
                require(row["image"], "the image name is empty")
                id_ = annotations.look_at(self.frame_name(cells))
                click = self.click(row, id_)
                if says_incomplete(row):
                    annotations.incomplete.add(id_)
                if click and self.is_ignored(row):
                    annotations.ignored.setdefault(id_, []).append(_as_shape(click))
                elif click:
                    annotations.add(id_, click, place)

    def frame_name(self, cells: list[str]) -> str:
        """What to look the row's frame up by."""
        name, count = self._cell(cells, "image"), tidy(self._cell(cells, "number")).removesuffix(".0")
        if self.names.matches(name) and self.document.root == self.path.parent:
            return name
        if count.isdecimal() and not self.names.matches(name):
            return f"{name}#{count}"
        clip = self.document.sequence if tidy(name).isdecimal() else []
        if clip and self.names.frames[clip[0]].number is not None:
            return self.document.numbered(int(tidy(name)))
        return self.document.near(name)

    def frame_of(self, cells: list[str]) -> str | None:
        """The id of the row's frame. None if its name fits none, or several."""
        try:
            found = self.names.matches(self.frame_name(cells))
        except UserError:
            return None
        return found[0] if len(found) == 1 else None

    def row(self, cells: list[str]) -> Row:
        """The row's values by column. Raises a UserError where they are in doubt."""
        surplus = cells[len(self.table.header) :]
        require(
            not any(map(tidy, surplus)),
            "more values than columns; put quotes round decimal commas and names with commas",
        )
        row = {name: tidy(self._cell(cells, name)) for name in self.columns}
        for value in (row.get(name, "") for name in _NUMERIC):
            require(
                not _MAYBE_THOUSANDS.fullmatch(value) or value[1] == self._decimal_mark,
                f"'{value}' could be a decimal or a number of thousands; write it without the separator",
            )
        return row

    def is_ignored(self, row: Row) -> bool:
        """Whether the row marks a region that is neither target nor background."""
        return says_ignore(row.get("class", ""), {"ignore": row.get("ignore", "")})

    def click(self, row: Row, id_: str) -> Click | None:
        """None for a row that only says that its frame was looked at."""
        click = self._target(row, id_)
        track = track_number(row.get("track") or row.get("given_track"))
        carried = next((name for name in CARRIED if name == row.get("carried", "").casefold()), None)
        return click and replace(click, track=track, carried=carried, class_name=from_cell(row.get("class", "")))

    def _target(self, row: Row, id_: str) -> Click | None:
        word = row.get("size", "").casefold()
        size = next((name for name in SIZE_CLASSES if name == word), None)
        require(size or word in NO_VALUE, f"size '{row.get('size')}' is none of {', '.join(SIZE_CLASSES)}")
        if self._says_absent(row):
            return None
        point, extent = _values(row, "x", "y"), self._extent(row, id_)
        if point and extent and self.starts_at_corner:
            return geometry.click_of([geometry.rectangle(*point, *extent)], size)
        if extent and "xmax" not in row and (corner := _values(row, "xmin", "ymin")):
            return geometry.click_of([geometry.rectangle(*corner, *extent)], size)
        box = _box(row)
        if not point:
            require(box or not size, "a size but no x and y")
            return Click.from_box(box, size) if box and any(box) else None
        if extent and not any([*point, *extent]):
            return None
        further = [nearest_pixel(number(value)) for value in row.get("points", "").replace(":", " ").split()]
        require(len(further) % 2 == 0, "points must be pairs such as '12:30 13:31'")
        x, y = map(nearest_pixel, point)
        return Click(x, y, size, box, tuple(geometry.in_pairs(further)), parse_outline(row.get("outline", "")))

    def _says_absent(self, row: Row) -> bool:
        """Other tools write -1,-1 or 0,0 for a frame without a target, or have a column for it."""
        point = _values(row, "x", "y")
        is_negative = bool(point) and point[0] == point[1] and point[0] in _ABSENT
        is_corner = point == [0, 0] and self._corner_means_absent
        return is_negative or is_corner or row.get("visible", "").casefold() in _FALSE

    @cached_property
    def _corner_means_absent(self) -> bool:
        if self.columns.keys() & {"visible", "w"}:
            return False
        places = ([tidy(self._cell(cells, name)) for name in ("x", "y")] for cells in self.table.rows)
        count = sum(all(re.fullmatch(r"0+([.,]0*)?", value) for value in place) for place in places)
        if count > 1:
            warn(f"{self.path}: {count} rows at 0,0 are read as frames without a target. Leave x and y empty for that")
        elif count:
            warn(f"{self.path}: a row at 0,0 is read as a click in the corner. For no target, leave x and y empty")
        return count > 1

    @cached_property
    def starts_at_corner(self) -> bool:
        """Whether x and y are a box's corner. Raises a UserError if they stand beside a size and might be."""
        if not self.columns.keys() >= {"x", "y", "w", "h"} or "xmin" in self.columns:
            return False
        if columns.key(self.table.header[self.columns["x"]]) != "x":  # such as cx
            return False
        boxes = list(islice(self._telling_boxes(), BOXES_TO_JUDGE))
        verdict = boxes_start_at_corner(boxes) if boxes else False
        require(
            verdict is not None,
            f"{self.path}: x and y beside a width and a height could be a box's corner or its centre. "
            "Rename them to left and top, or to cx and cy",
        )
        if verdict:
            warn(f"{self.path}: going by the frames, x and y are each box's top left corner; name them left and top")
        return bool(verdict)

    def _telling_boxes(self) -> Iterator[tuple]:
        for cells in self.table.rows:
            with suppress(UserError):
                row, id_ = self.row(cells), self.names.resolve(self.frame_name(cells))
                point, extent = _values(row, "x", "y"), self._extent(row, id_)
                if point and extent and min(extent) > 1:
                    yield self.names.frames[id_], *point, *extent

    def _extent(self, row: Row, id_: str) -> list[float]:
        """The box's width and height. Some tables give the frame's under those names."""
        if "xmax" in row or not all(re.fullmatch(r"[\d.,]+", row.get(name, "")) for name in ("w", "h")):
            return []
        width, height = _values(row, "w", "h")
        is_frames = min(width, height) >= 16 and (height, width) == self.names.frames[id_].shape()
        return [] if is_frames or max(width, height) > MAX_TARGET_SIDE else [width, height]

    def _refuse_shares(self) -> None:
        places = [tidy(self._cell(cells, name)) for cells in self.table.rows for name in ("x", "y", *BOX)]
        given = [value for value in places if value.casefold() not in NO_VALUE]
        require(
            not given or not all(re.fullmatch(r"0?[.,]\d*[1-9]\d*", value) for value in given),
            f"{self.path}: its coordinates are all below 1, so they seem to be shares of the frame; give pixels",
        )

    @cached_property
    def _decimal_mark(self) -> str:
        values = (tidy(self._cell(cells, name)) for cells in self.table.rows for name in _NUMERIC)
        endings = (re.search(r"([.,])\d+$", value) for value in values if not _MAYBE_THOUSANDS.fullmatch(value))
        mark = next((ending[1] for ending in endings if ending), None)
        if mark is None and self.table.delimiter == ";":
            warn(f"{self.path}: a point in a number such as 1.200 is read as the decimal point, and not as thousands")
        return mark or "."

    def _cell(self, cells: list[str], name: str) -> str:
        place = self.columns.get(name, len(cells))
        return cells[place] if place < len(cells) else ""

    def _is_comment(self, cells: list[str]) -> bool:
        return tidy(cells[0]).startswith("#") and not self.names.matches(cells[0])


def says_incomplete(row: Row) -> bool:
    """Whether the row's frame may hold further targets."""
    return row.get("complete", "").casefold() in _FALSE


def format_outline(pixels: tuple[Point, ...]) -> str:
    """As runs along the rows: `12:30-33` is row 12, from column 30 to 33."""
    runs = []
    in_raster_order = sorted((y, x) for x, y in pixels)
    for (y, _), run in groupby(enumerate(in_raster_order), key=lambda entry: (entry[1][0], entry[1][1] - entry[0])):
        xs = [x for _, (_, x) in run]
        runs.append(f"{y}:{xs[0]}-{xs[-1]}")
    return " ".join(runs)


def parse_outline(text: str) -> tuple[Point, ...]:
    """The reverse of `format_outline`. Other text is somebody's own column of that name, and means nothing."""
    if not re.match(r"\d+:\d", text):
        return ()
    pixels: list[Point] = []
    for run in text.split():
        parts = re.fullmatch(r"(\d+):(\d+)-(\d+)", run)
        if not parts or not 0 <= int(parts[3]) - int(parts[2]) < MAX_TARGET_SIDE:
            raise UserError(f"'{run}' in the outline is no run such as '12:30-33'")
        pixels += [(x, int(parts[1])) for x in range(int(parts[2]), int(parts[3]) + 1)]
    return tuple(sorted(set(pixels)))


def _values(row: Row, *names: str) -> list[float]:
    """All of these coordinates, or none."""
    given = [row[name] for name in names if row.get(name, "").casefold() not in NO_VALUE]
    require(len(given) in (0, len(names)), f"give all of {', '.join(names)} or none of them")
    return [number(value) for value in given]


def _box(row: Row) -> Box | None:
    corners = _values(row, *BOX) if "xmax" in row else []
    if not corners:
        return None
    x0, y0, x1, y1 = map(nearest_pixel, corners)
    return x0, y0, x1, y1


def _as_shape(click: Click) -> Shape:
    if click.box:
        x0, y0, x1, y1 = click.box
        return geometry.between_corners(x0, y0, x1 + 1, y1 + 1)
    return geometry.dot(click.x, click.y)
