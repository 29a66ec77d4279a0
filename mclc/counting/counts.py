"""The passages of each border, by source, class and interval."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

from mclc.counting.borders import Border
from mclc.counting.flights import Flight
from mclc.errors import require
from mclc.files.table import Table, encoding_for
from mclc.files.text import as_cell

MOST_INTERVALS = 100_000


class Count(NamedTuple):
    """A row of counts.csv."""

    source: str
    line: str
    class_name: str
    start: float  # seconds into the source
    clock: datetime | None
    forward: int
    backward: int


def count(flights: Sequence[Flight], borders: Sequence[Border], every: float = math.inf) -> list[Count]:
    """Intervals without a passage have their rows too, up to each source's last track."""
    by_source = defaultdict(list)
    for flight in flights:
        by_source[flight.source].append(flight)
    classes = sorted({flight.class_name for flight in flights})
    return [row for own in by_source.values() for row in _of_source(own, borders, classes, every)]


def _of_source(flights: list[Flight], borders: Sequence[Border], classes: list[str], every: float) -> Iterator[Count]:
    # A stream's seconds start anew when it is restarted, so each track is placed by its clock.
    zeros = [flight.clock and flight.clock - timedelta(seconds=flight.times[0]) for flight in flights]
    began = min(filter(None, zeros), default=None, key=datetime.timestamp)
    shifts = [round(zero.timestamp() - began.timestamp(), 1) if zero and began else 0 for zero in zeros]
    last = max(flight.times[-1] + shift for flight, shift in zip(flights, shifts, strict=True))
    require(last / every < MOST_INTERVALS, f"--every {every:g} gives over {MOST_INTERVALS} intervals. It is in seconds")
    passed = Counter(
        (border.name, flight.class_name, int((time + shift) // every), is_forward)
        for border in borders
        for flight, shift in zip(flights, shifts, strict=True)
        for time, is_forward in border.passages(flight)
    )
    for border, name, interval in product(borders, classes, range(int(last // every) + 1)):
        start = interval and interval * every
        counts = (passed[border.name, name, interval, is_forward] for is_forward in (True, False))
        yield Count(flights[0].source, border.name, name, start, began and began + timedelta(seconds=start), *counts)


def write_counts(path: Path, counts: Sequence[Count]) -> None:
    rows = [
        [*map(as_cell, row[:3]), f"{row.start:.10g}", _to_the_second(row.clock), str(row.forward), str(row.backward)]
        for row in counts
    ]
    header = ["source", "line", "class", "start", "clock", "forward", "backward"]
    Table(header, rows, encoding=encoding_for(cell for row in rows for cell in row[:3])).write(path, or_beside=True)


def _to_the_second(clock: datetime | None) -> str:
    return (clock + timedelta(seconds=0.5)).isoformat(timespec="seconds") if clock else ""
