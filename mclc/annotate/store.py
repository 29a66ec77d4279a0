"""A folder's clicks, changed one at a time. A change is on disk before it is acknowledged."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from filelock import FileLock

from mclc.core.clicks import MAX_CLICKS_PER_FRAME, SIZE_CLASSES, Click
from mclc.core.detections import UNKNOWN
from mclc.errors import require
from mclc.frames.layouts.layout import Layout
from mclc.labels.collection import Annotations
from mclc.labels.discovery import find_foreign_clicks
from mclc.labels.document import Document
from mclc.labels.editing import RemovedRows, TableEditor, Wanted
from mclc.labels.geometry import Shape
from mclc.labels.table import Clicks, find_file


class Label(NamedTuple):
    """What is known of one frame. Without clicks, one that is not complete is unlabelled."""

    clicks: tuple[Click, ...] = ()
    is_complete: bool = False


class Change(NamedTuple):
    """To one frame. An `is_complete` of None leaves that as it is."""

    add: Sequence[Click] = ()
    remove: Sequence[Click] = ()
    is_complete: bool | None = None

    @classmethod
    def between(cls, before: Label, after: Label) -> "Change":
        add = [click for click in after.clicks if click not in before.clicks]
        remove = [click for click in before.clicks if click not in after.clicks]
        return cls(add, remove, None if before.is_complete == after.is_complete else after.is_complete)


class ClickStore:
    """Changes are additions and removals, never whole lists, so that two tabs or servers cannot undo each other."""

    def __init__(self, layout: Layout) -> None:
        self.names, self.path = layout.names, find_file(layout.root)
        self._imported = find_foreign_clicks(layout)
        self._lock = threading.RLock()
        self.file_lock = FileLock(self.path.with_name(".points.lock"), timeout=10)
        self._removed_rows: RemovedRows = {}
        self._stamp: object = "unread"
        self.version = 0  # rises with each change, whoever made it
        self.problems = self._imported.problems + self._refresh()

    def labelled(self) -> set[str]:
        """The frames that have a click, or are complete."""
        with self._lock:
            self._refresh()
            return {id_ for id_ in self._own.keys() | self._imported.frames.keys() if self._label(id_) != Label()}

    def class_names(self) -> list[str]:
        """Those that any click has."""
        names = {click.class_name for label in self.labels(self.labelled()) for click in label.clicks}
        return sorted(names - {"", UNKNOWN, *SIZE_CLASSES})

    def clicks(self, id_: str) -> list[Click] | None:
        """None for an unlabelled frame."""
        (label,) = self.labels([id_])
        return None if label == Label() else list(label.clicks)

    def ignored(self, id_: str) -> list[Shape]:
        """The frame's regions that are neither target nor background."""
        return [*self._own_regions.get(id_, ()), *self._imported.ignored.get(id_, ())]

    def labels(self, ids: Iterable[str]) -> list[Label]:
        """Those of these frames."""
        with self._lock:
            self._refresh()
            return list(map(self._label, ids))

    def change(self, changes: Mapping[str, Change]) -> dict[str, tuple[Label, Label]]:
        """Make all these changes with one save. Returns the labels of each frame that differs, before and after."""
        with self._lock, self.file_lock:
            outcomes, wanted = {}, {}
            for (id_, change), before in zip(changes.items(), self.labels(changes), strict=True):
                kept = [click for click in before.clicks if click not in change.remove]
                is_complete = before.is_complete if change.is_complete is None else change.is_complete
                after = Label(tuple(dict.fromkeys([*kept, *change.add])), is_complete)
                require(
                    len(after.clicks) <= MAX_CLICKS_PER_FRAME,
                    f"over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame",
                )
                if after != before:
                    outcomes[id_], wanted[id_] = (before, after), self._wanted(id_, after, change)
            if wanted:
                self._save(wanted)
            return outcomes

    def _label(self, id_: str) -> Label:
        if id_ in self._own:
            return Label(tuple(self._own[id_]), id_ not in self._incomplete)
        if id_ in self._imported.frames:
            return Label(tuple(self._imported.frames[id_]), id_ not in self._imported.incomplete)
        return Label()

    def _wanted(self, id_: str, label: Label, change: Change) -> Wanted:
        imported = self._imported.frames.get(id_)
        keeps_row = label != Label() or imported is not None  # without a row, imported clicks would come back
        changed = (change.remove[0], change.add[0]) if len(change.remove) == len(change.add) == 1 else None
        return Wanted(label.clicks if keeps_row else None, label.is_complete, changed)

    def _save(self, frames: dict[str, Wanted]) -> None:
        self._stamp = "unsaved"  # if saving fails, the file is read afresh
        self._editor.replace_frames(frames)
        for id_, wanted in frames.items():
            self._own.pop(id_, None)
            if wanted.clicks is not None:
                self._own[id_] = list(wanted.clicks)
            (self._incomplete.discard if wanted.is_complete else self._incomplete.add)(id_)
        self._stamp, self.version = self._file_stamp(), self.version + 1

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
        self._own_regions, self._incomplete = annotations.ignored, annotations.incomplete
        self._stamp, self.version = stamp, self.version + 1
        return annotations.problems
