"""The rows of detections.csv and tracks.csv, and the lines of --jsonl."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mclc.core.detections import Detection
from mclc.core.tracks import Track
from mclc.files.atomic import atomic_write
from mclc.files.text import as_cell
from mclc.pipeline.results import Result

DETECTION_COLUMNS = ["frame", "x", "y", "xmin", "ymin", "xmax", "ymax", "area", "confidence"]
CLASS_COLUMNS = ["class", "class_confidence"]
TRACK_COLUMNS = [
    *("source", "track", *CLASS_COLUMNS, "confidence", "first_frame", "last_frame", "start", "end"),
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


def json_line(result: Result) -> str:
    """One frame, with its detections under the names of their columns."""
    rows = map(detection_row, result.detections)
    detections = [{column: _rounded(column, value) for column, value in row.items()} for row in rows]
    number, time, received, dropped = result.origin.moment
    line: dict[str, Any] = {"frame": result.name, "number": number, "time": time and round(time, 4)}
    line |= {"received": round(received, 4), "dropped": dropped} if received else {}
    return json.dumps(line | {"detections": detections})


@contextmanager
def table_writer(path: Path, columns: Sequence[str], encoding: str, is_live: bool) -> Iterator[Callable[[Row], Any]]:
    """An interrupted run keeps the rows that it has found.

    A live table grows in place, so that it can be followed, and outlasts a power cut.
    """
    interruption = None
    with path.open("wb", buffering=0) if is_live else atomic_write(path, or_beside=True) as file:
        text = io.TextIOWrapper(file, encoding, "backslashreplace", newline="", write_through=True)
        rows = csv.writer(text, lineterminator="\n")
        rows.writerow(columns)
        try:
            yield lambda row: rows.writerow(_cell(column, row.get(column)) for column in columns)
        except BaseException as error:
            interruption = error
        text.detach()
    if interruption:
        raise interruption


def _rounded(column: str, value: Any) -> Any:
    return round(value, _DECIMALS.get(column, 2)) if isinstance(value, float) else value


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.{_DECIMALS.get(column, 2)}f}"
    return as_cell(value) if isinstance(value, str) else value
