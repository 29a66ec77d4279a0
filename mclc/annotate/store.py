"""A folder's clicks, changed one at a time. A change is on disk before it is acknowledged."""

import threading
from collections.abc import Sequence

from filelock import FileLock

from mclc.errors import require
from mclc.io.clicks import MAX_CLICKS_PER_FRAME, Click
from mclc.io.formats import points_csv
from mclc.io.formats.book import ClickBook
from mclc.io.formats.discovery import find_foreign_clicks
from mclc.io.layouts import Layout


class ClickStore:
    """Changes are additions and removals, never whole lists, so that two tabs or servers cannot undo each other."""

    def __init__(self, layout: Layout) -> None:
        self.names, self.path = layout.names, points_csv.find_file(layout.root)
        foreign = find_foreign_clicks(layout)
        self._imported = {id_: list(clicks) for id_, clicks in foreign.frames.items()}
        self._lock, self._file_lock = threading.RLock(), FileLock(self.path.with_name(".points.lock"), timeout=10)
        self._removed_rows: points_csv.RemovedRows = {}
        self._stamp: object = "unread"
        self.problems = foreign.problems + self._refresh()

    def labelled(self) -> set[str]:
        with self._lock:
            self._refresh()
            return self._own.keys() | self._imported.keys()

    def clicks(self, id_: str) -> list[Click] | None:
        """None for a frame that nobody has looked at."""
        with self._lock:
            self._refresh()
            return self._own.get(id_, self._imported.get(id_))

    def change(self, id_: str, add: Sequence[Click], remove: Sequence[Click], looked_at: bool) -> None:
        """A frame left without clicks becomes "no target here" if `looked_at`, and unlabelled otherwise."""
        with self._lock, self._file_lock:
            clicks = list(dict.fromkeys([*(click for click in self.clicks(id_) or () if click not in remove), *add]))
            require(len(clicks) <= MAX_CLICKS_PER_FRAME, f"over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame")
            keeps_row = clicks or looked_at or id_ in self._imported  # without a row, imported clicks would come back
            self._stamp = "unsaved"  # if saving fails, the file is read afresh
            points_csv.replace_frame(self._table, self.names, id_, clicks if keeps_row else None, self._removed_rows)
            self._table.write(self.path)
            self._own.pop(id_, None)
            self._own |= {id_: clicks} if keeps_row else {}
            self._stamp = self._file_stamp()

    def _file_stamp(self) -> object:
        stat = self.path.stat() if self.path.exists() else None
        return stat and (stat.st_ino, stat.st_mtime_ns, stat.st_size)

    def _refresh(self) -> list[str]:
        """Read the file if anyone else has changed it, and return its problems."""
        if (stamp := self._file_stamp()) == self._stamp:
            return []
        book, self._table = ClickBook(self.names), points_csv.open_table(self.path, self.names)
        points_csv.read_rows(self.path, self._table, book)
        self._own, self._stamp = {id_: list(clicks) for id_, clicks in book.frames.items()}, stamp
        return book.problems
