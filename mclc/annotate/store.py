"""A folder's clicks, changed one at a time. A change is on disk before it is acknowledged."""

import threading
from collections.abc import Sequence

from filelock import FileLock

from mclc.errors import require
from mclc.io.annotations.collection import Annotations
from mclc.io.annotations.discovery import find_foreign_clicks
from mclc.io.annotations.document import Document
from mclc.io.annotations.editing import RemovedRows, TableEditor
from mclc.io.annotations.geometry import Shape
from mclc.io.annotations.table import Clicks, find_file
from mclc.io.clicks import MAX_CLICKS_PER_FRAME, Click
from mclc.io.layouts.layout import Layout


class ClickStore:
    """Changes are additions and removals, never whole lists, so that two tabs or servers cannot undo each other."""

    def __init__(self, layout: Layout) -> None:
        self.names, self.path = layout.names, find_file(layout.root)
        self._imported = find_foreign_clicks(layout)
        self._lock = threading.RLock()
        self.file_lock = FileLock(self.path.with_name(".points.lock"), timeout=10)
        self._removed_rows: RemovedRows = {}
        self._stamp: object = "unread"
        self.problems = self._imported.problems + self._refresh()

    def labelled(self) -> set[str]:
        """The frames that somebody has looked at."""
        with self._lock:
            self._refresh()
            return self._own.keys() | self._imported.frames.keys()

    def clicks(self, id_: str) -> list[Click] | None:
        """None for a frame that nobody has looked at."""
        with self._lock:
            self._refresh()
            clicks = self._own.get(id_, self._imported.frames.get(id_))
            return None if clicks is None else list(clicks)

    def ignored(self, id_: str) -> list[Shape]:
        """The frame's regions that are neither target nor background."""
        return [*self._own_regions.get(id_, ()), *self._imported.ignored.get(id_, ())]

    def change(self, id_: str, add: Sequence[Click], remove: Sequence[Click], looked_at: bool) -> None:
        """A frame left without clicks becomes "no target here" if `looked_at`, and unlabelled otherwise."""
        with self._lock, self.file_lock:
            kept = [click for click in self.clicks(id_) or () if click not in remove]
            clicks = list(dict.fromkeys([*kept, *add]))
            require(len(clicks) <= MAX_CLICKS_PER_FRAME, f"over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame")
            imported = self._imported.frames.get(id_)
            keeps_row = clicks or looked_at or imported is not None  # without a row, imported clicks would come back
            classes = {click: origin.category for click, origin in (imported or {}).items()}
            self._stamp = "unsaved"  # if saving fails, the file is read afresh
            changed = (remove[0], add[0]) if len(remove) == len(add) == 1 else None
            self._editor.replace_frame(id_, clicks if keeps_row else None, classes, changed)
            self._own.pop(id_, None)
            if keeps_row:
                self._own[id_] = clicks
            self._stamp = self._file_stamp()

    def _file_stamp(self) -> object:
        stat = self.path.stat() if self.path.exists() else None
        return stat and (stat.st_ino, stat.st_mtime_ns, stat.st_size)

    def _refresh(self) -> list[str]:
        """Read the file if anyone else has changed it, and return its problems."""
        if (stamp := self._file_stamp()) == self._stamp:
            return []
        annotations, table = Annotations(self.names), Clicks(Document(self.path, self.path.parent, self.names))
        table.read(annotations)
        self._editor = TableEditor(table, self._removed_rows)
        self._own = {id_: list(clicks) for id_, clicks in annotations.frames.items()}
        self._own_regions, self._stamp = annotations.ignored, stamp
        return annotations.problems
