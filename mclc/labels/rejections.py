"""Proposals that a person has turned down. They are no labels, so they are kept apart from points.csv."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from filelock import BaseFileLock

from mclc.core.clicks import Point
from mclc.errors import UserError
from mclc.files.atomic import write_text
from mclc.frames.layouts.layout import Layout

FILE_NAME = ".mclc-rejected.json"
FORMAT_VERSION = 1


class Rejections:
    """Places by frame, so that they also hold against the next detector's proposals."""

    def __init__(self, folder: Path, lock: BaseFileLock) -> None:
        self.path, self._lock = folder / FILE_NAME, lock

    def of(self, id_: str) -> list[Point]:
        """The rejected places in one frame."""
        return self.of_all([id_])[0]

    def of_all(self, ids: Iterable[str]) -> list[list[Point]]:
        """As `of`, for many frames."""
        frames = _read(self.path)
        return [[(x, y) for x, y in frames.get(id_, ())] for id_ in ids]

    def change(self, add: Mapping[str, Sequence[Point]], remove: Mapping[str, Sequence[Point]]) -> None:
        """On disk before it returns."""
        with self._lock:
            frames = _read(self.path)
            for id_ in {*add, *remove}:
                places = {*((x, y) for x, y in frames.get(id_, ())), *add.get(id_, ())} - {*remove.get(id_, ())}
                frames[id_] = [list(place) for place in sorted(places)]
            frames = {name: kept for name, kept in frames.items() if kept}
            write_text(self.path, json.dumps({"format": FORMAT_VERSION, "frames": frames}))


def rejected_in(layout: Layout) -> dict[str, list[Point]]:
    """By frame, the rejected places in a folder and in those that it joins."""
    folders = {"": layout} | {f"{name}/": member for name, member in layout.members.items()}
    stored = {
        prefix + id_: places for prefix, each in folders.items() for id_, places in _read(each.root / FILE_NAME).items()
    }
    return {id_: [(x, y) for x, y in places] for id_, places in stored.items() if id_ in layout.images}


def _read(path: Path) -> dict[str, list[list[int]]]:
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == FORMAT_VERSION:
            return dict(stored["frames"])
    except (ValueError, KeyError, TypeError):
        pass
    raise UserError(f"{path}: damaged, or from a newer mclc; delete it to forget the rejected proposals")
