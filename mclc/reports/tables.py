"""The rows of detections.csv and tracks.csv."""

import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from mclc.core.detections import Detection
from mclc.core.tracks import Track
from mclc.files.atomic import atomic_write, naming
from mclc.files.text import as_cell

DETECTION_COLUMNS = ["frame", "x", "y", "xmin", "ymin", "xmax", "ymax", "area", "confidence"]
CLASS_COLUMNS = ["class", "class_confidence"]
TRACK_COLUMNS = [
    *("source", "track", *CLASS_COLUMNS, "confidence", "first_frame", "last_frame", "start", "end", "clock"),
    *("x_first", "y_first", "x_last", "y_last", "speed", "heading", "area"),
]
_DECIMALS = {"confidence": 4, "class_confidence": 4, "time": 3, "start": 3, "end": 3}  # the others have 2

Row = Mapping[str, Any]


def detection_row(found: Detection) -> dict[str, Any]:
    """Without its frame's columns, and without those that it lacks."""
    values = found.x, found.y, *found.box, found.area, found.confidence, found.track
    columns = [*DETECTION_COLUMNS[1:], "track", *CLASS_COLUMNS]
    row = zip(columns, (*values, found.class_name, found.class_confidence), strict=True)
    return {column: value for column, value in row if value is not None}


def track_row(track: Track) -> Row:
    return {column: getattr(track, "class_name" if column == "class" else column) for column in TRACK_COLUMNS}


def rounded(row: Row) -> dict[str, Any]:
    """To as many decimals as a table has."""
    return {
        key: round(value, _DECIMALS.get(key, 2)) if isinstance(value, float) else value for key, value in row.items()
    }


@contextmanager
def writer(path: Path, columns: Sequence[str], encoding: str, appends: bool) -> Iterator[Callable[[Row], Any]]:
    """One that `appends` grows in place, so that it can be followed, and outlasts a power cut."""
    if appends and path.exists():
        _drop_torn_line(path)
    with naming(path), path.open("ab", buffering=0) if appends else atomic_write(path) as file:
        is_new = not file.tell()
        text = io.TextIOWrapper(file, encoding, "backslashreplace", newline="", write_through=True)
        rows = csv.writer(text, lineterminator="\n")
        if is_new:
            rows.writerow(columns)
        try:
            yield lambda row: rows.writerow(_cell(column, row.get(column)) for column in columns)
        finally:
            text.detach()


def is_of_a_stream(path: Path, columns: list[str]) -> bool:
    """Whether this table has these columns, and frames that have numbers for names."""
    header, *rows = list(islice(_read(path), 2)) or [[]] if path.exists() else [[]]
    return header == columns and all(row[0].isdecimal() for row in rows if row)


def last_numbers(days: Sequence[Path]) -> tuple[int, int]:
    """The highest frame and track in a stream's detections; -1 and 0 if there are none."""
    frame, track = -1, 0
    for path in reversed(days):
        rows = _read(path)
        header = next(rows, [])
        for row in (dict(zip(header, cells, strict=True)) for cells in rows if len(cells) == len(header)):
            frame, track = max(frame, int(row["frame"])), max(track, int(row.get("track", 0)))
        if frame >= 0:
            break
    return frame, track


def _read(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        yield from csv.reader(file)


def _drop_torn_line(path: Path) -> None:
    with path.open("r+b") as file:
        start = file.seek(max(path.stat().st_size - 2**16, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.{_DECIMALS.get(column, 2)}f}"
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    return as_cell(value) if isinstance(value, str) else value
