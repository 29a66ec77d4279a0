"""The tracks of a run with their paths, read back from its tables. A person may have edited those."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mclc.core.detections import UNKNOWN
from mclc.core.tracks import USUAL_RATE
from mclc.errors import UserError, require, warn
from mclc.files.results import DETECTIONS, TRACKS, all_days, number_in, rows_in
from mclc.files.text import from_cell, tidy
from mclc.wording import counted


class Flight(NamedTuple):
    """One track."""

    source: str
    class_name: str
    side: float  # of the target, in pixels
    clock: datetime | None  # at its first place
    times: np.ndarray  # seconds into its source
    places: np.ndarray  # (n, 2)


def read_flights(folder: Path) -> list[Flight]:
    """Those that tracks.csv lists, with the classes that it gives them."""
    require(all_days(folder / TRACKS), f"{folder} has no {TRACKS}. Make it with: mclc predict --track")
    tracks = list(rows_in(folder / TRACKS, ("source", "track", "class", "area", "clock", "first_frame", "last_frame")))
    paths = _paths(folder, {from_cell(cells[0]) for _, cells in tracks})
    flights = []
    spellings = {UNKNOWN: UNKNOWN}  # a typed "Drone" is the class "drone"
    for place, (source, track, name, area, clock, first, last) in tracks:
        if not (points := paths.get((from_cell(source), number_in(track, place)))):
            continue
        x, y, times = np.array(points).T
        if np.isnan(times).any():
            times = np.linspace(number_in(first, place), number_in(last, place), len(times)) / USUAL_RATE
        name = from_cell(tidy(name)) or UNKNOWN
        name, side = spellings.setdefault(name.casefold(), name), number_in(area, place) ** 0.5
        flights.append(Flight(from_cell(source), name, side, _clock(clock, place), times, np.column_stack([x, y])))
    if lost := len(tracks) - len(flights):
        warn(f"{DETECTIONS} has no row for {counted(lost, 'track')} of {TRACKS}, so those are not counted")
    return flights


def _paths(folder: Path, sources: Collection[str]) -> dict[tuple[str, float], list[tuple[float, ...]]]:
    paths = defaultdict(list)
    rows = list(rows_in(folder / DETECTIONS, ("frame", "track", "x", "y", "time")))
    names = {_clip_or_folder(cells[0]) for _, cells in rows}
    # A stream's frames, a joined recording's later segments and pictures at the top do not bear their source's name.
    unnamed = [source for source in sources if source not in names] or list(sources)
    source_of = {name: name if name in sources or len(unnamed) != 1 else unnamed[0] for name in names}
    for place, (frame, track, x, y, time) in rows:
        point = number_in(x, place), number_in(y, place), number_in(time or "nan", place)
        paths[source_of[_clip_or_folder(frame)], number_in(track, place)].append(point)
    return {key: sorted(points, key=itemgetter(2)) for key, points in paths.items()}


def _clip_or_folder(frame: str) -> str:
    clip, _, number = from_cell(frame).rpartition("#")
    return clip if clip and number.isdecimal() else from_cell(frame).rpartition("/")[0]


def _clock(text: str, place: tuple[Path, int]) -> datetime | None:
    try:
        return datetime.fromisoformat(tidy(text)) if tidy(text) else None
    except ValueError:
        raise UserError(f"{place[0]}:{place[1]}: '{text}' is no time such as 2026-06-21T21:45:00") from None
