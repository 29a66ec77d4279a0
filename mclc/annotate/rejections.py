"""Proposals that a person has turned down. They are no labels, so they are kept apart from points.csv."""

import json
from collections.abc import Sequence
from pathlib import Path

from filelock import BaseFileLock

from mclc.errors import UserError
from mclc.io.atomic import write_text
from mclc.io.clicks import Point

FILE_NAME = ".mclc-rejected.json"
FORMAT_VERSION = 1


class Rejections:
    """Places by frame, so that they also hold against the next detector's proposals."""

    def __init__(self, folder: Path, lock: BaseFileLock) -> None:
        self.path, self._lock = folder / FILE_NAME, lock

    def of(self, id_: str) -> list[Point]:
        """The rejected places in one frame."""
        return [(x, y) for x, y in self._read().get(id_, ())]

    def change(self, id_: str, add: Sequence[Point], remove: Sequence[Point]) -> None:
        """On disk before it returns."""
        with self._lock:
            frames = self._read()
            places = {*self.of(id_), *add} - {*remove}
            frames[id_] = [list(place) for place in sorted(places)]
            frames = {name: kept for name, kept in frames.items() if kept}
            write_text(self.path, json.dumps({"format": FORMAT_VERSION, "frames": frames}))

    def _read(self) -> dict[str, list[list[int]]]:
        if not self.path.exists():
            return {}
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["format"] == FORMAT_VERSION:
                return dict(stored["frames"])
        except (ValueError, KeyError, TypeError):
            pass
        raise UserError(f"{self.path}: damaged, or from a newer mclc; delete it to forget the rejected proposals")
