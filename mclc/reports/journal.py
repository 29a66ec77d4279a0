"""The results of a run on files, on disk as they are decided, and the place from which a stopped run goes on."""

import base64
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.core.components import Components
from mclc.core.detections import Detections, Name
from mclc.files.atomic import atomic_write, naming
from mclc.pipeline.results import Result
from mclc.pipeline.snapshots import Reopen
from mclc.tracking.chips import SIDE


class Bookmark(NamedTuple):
    """How far a run has come."""

    job: str  # what it was asked to do
    length: int = 0  # of the journal, in bytes
    searched: tuple[str, int] | None = None  # the sequence and the number of the last frame
    problems: tuple[str, ...] = ()
    state: str = ""  # in base 64


class Journal:
    """A line of JSON for each frame. What follows the bookmark is dropped when the run goes on."""

    def __init__(self, folder: Path) -> None:
        self._lines, self._bookmark = folder / "journal.jsonl", folder / "bookmark.json"

    def bookmark(self) -> Bookmark | None:
        """None if there is none to go on from."""
        try:
            bookmark = Bookmark(**json.loads(self._bookmark.read_bytes()))
            return bookmark if self._lines.stat().st_size >= bookmark.length else None
        except (OSError, ValueError, TypeError):
            return None

    @contextmanager
    def opened(self, bookmark: Bookmark) -> Iterator[None]:
        """For `add` and `mark`."""
        with self._lines.open("ab", buffering=0) as self._file:
            self._file.truncate(bookmark.length)
            self.mark(bookmark)
            yield

    def remove(self) -> None:
        """Nothing is left to go on from."""
        self._bookmark.unlink()

    def add(self, result: Result) -> None:
        line = memoryview(json.dumps(_as_record(result), separators=(",", ":")).encode() + b"\n")
        with naming(self._lines):
            while line:
                line = line[self._file.write(line) :]

    def mark(self, bookmark: Bookmark) -> None:
        """All that was added so far belongs to it."""
        with naming(self._lines):
            os.fsync(self._file.fileno())
        with atomic_write(self._bookmark) as file:
            file.write(json.dumps(bookmark._replace(length=self._lines.stat().st_size)._asdict()).encode())

    def results(self, reopen: Reopen) -> Iterator[Result]:
        """Each detection has its track's last name."""
        names: dict[tuple[str, int], Name] = {}
        for record in self._records():
            own = [*zip(record.get("tracks", ()), record.get("names", ()), strict=False), *record.get("ended", ())]
            names |= {(record["sequence"], track): Name(*name) for track, name in own if track}
        for record in self._records():
            origin, table = reopen(record["sequence"], record["number"], tuple(record["shape"])), _as_table(record)
            if table.tracks.any():
                table = replace(table, names=[names[origin.sequence, track] for track in record["tracks"]])
            portraits = {track: _decoded(text) for track, text in record.get("portraits", ())}
            yield Result(origin, table, {track: Name(*name) for track, name in record.get("ended", ())}, {}, portraits)

    def _records(self) -> Iterator[dict[str, Any]]:
        with self._lines.open("rb") as file:
            yield from (json.loads(line) for line in file if line.endswith(b"\n"))


def _as_record(result: Result) -> dict[str, Any]:
    origin, table = result.origin, result.table
    record = {"sequence": origin.sequence, "number": origin.moment.number, "shape": origin.shape}
    arrays = {"rows": table.parts.rows, "columns": table.parts.columns, "areas": table.parts.areas}
    arrays |= {"confidences": table.confidences, "tracks": table.tracks}
    further = {key: array.tolist() for key, array in arrays.items()}
    further |= {"names": table.names, "ended": list(result.ended.items())}
    further["portraits"] = [
        (track, base64.b64encode(chip.tobytes()).decode()) for track, chip in result.portraits.items()
    ]
    return record | {key: values for key, values in further.items() if values}


def _as_table(record: dict[str, Any]) -> Detections:
    *pixels, tracks = (np.array(record.get(key, ()), int) for key in ("rows", "columns", "areas", "tracks"))
    names = [Name(*name) for name in record.get("names", ())]
    return Detections(Components(*pixels), np.array(record.get("confidences", ())), tracks, names)


def _decoded(text: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), np.int8).reshape(SIDE, SIDE)
