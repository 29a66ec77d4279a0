"""A folder's clicks, changed one at a time. A change is on disk before it is acknowledged."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from mclc.core.clicks import MAX_CLICKS_PER_FRAME, SIZE_CLASSES, Click
from mclc.core.detections import UNKNOWN
from mclc.errors import require
from mclc.frames.layouts.layout import Layout
from mclc.frames.names import folder_of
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


UNLABELLED = Label()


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

    def then(self, later: "Change") -> "Change":
        """Two results of `between` as one."""
        add = [click for click in self.add if click not in later.remove]
        add += [click for click in later.add if click not in self.remove]
        remove = [click for click in self.remove if click not in later.add]
        remove += [click for click in later.remove if click not in self.add]
        flips = {self.is_complete, later.is_complete} - {None}
        return Change(add, remove, flips.pop() if len(flips) == 1 else None)

    def reversed(self) -> "Change":
        """Of a result of `between`."""
        return Change(self.remove, self.add, None if self.is_complete is None else not self.is_complete)

    def applied_to(self, label: Label) -> Label:
        """A new click takes the place of any on its pixel, and of a carried one of its track."""
        pixels, tracks = {(click.x, click.y) for click in self.add}, {click.track for click in self.add} - {None}

        def gives_way(click: Click) -> bool:
            return click in self.remove or (click.x, click.y) in pixels or bool(click.carried and click.track in tracks)

        kept = [click for click in label.clicks if not gives_way(click)]
        is_complete = label.is_complete if self.is_complete is None else self.is_complete
        return Label(tuple(dict.fromkeys([*kept, *self.add])), is_complete)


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

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Against other threads and other servers."""
        with self._lock, self.file_lock:
            yield

    def labelled(self) -> set[str]:
        """The frames that have a click, or are complete."""
        with self._lock:
            self._refresh()
            return {id_ for labels in self._by_folder.values() for id_ in labels}

    def in_folder(self, name: str) -> dict[str, Label]:
        """The labelled frames of one clip or folder."""
        with self._lock:
            self._refresh()
            return dict(self._by_folder[name])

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
        with self.locked():
            outcomes, wanted = {}, {}
            for (id_, change), before in zip(changes.items(), self.labels(changes), strict=True):
                after = change.applied_to(before)
                require(
                    len(after.clicks) <= MAX_CLICKS_PER_FRAME,
                    f"over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame",
                )
                if ({*after.clicks}, after.is_complete) != ({*before.clicks}, before.is_complete):
                    outcomes[id_], wanted[id_] = (before, after), self._wanted(id_, after, change)
            if wanted:
                self._save(wanted)
            return outcomes

    def _label(self, id_: str) -> Label:
        return self._by_folder[folder_of(id_)].get(id_, UNLABELLED)

    def _note(self, id_: str, label: Label) -> None:
        if label == UNLABELLED:
            self._by_folder[folder_of(id_)].pop(id_, None)
        else:
            self._by_folder[folder_of(id_)][id_] = label

    def _wanted(self, id_: str, label: Label, change: Change) -> Wanted:
        imported = self._imported.frames.get(id_)
        keeps_row = label != Label() or imported is not None  # without a row, imported clicks would come back
        changed = (change.remove[0], change.add[0]) if len(change.remove) == len(change.add) == 1 else None
        return Wanted(label.clicks if keeps_row else None, label.is_complete, changed)

    def _save(self, frames: dict[str, Wanted]) -> None:
        self._stamp = "unsaved"  # if saving fails, the file is read afresh
        self._editor.replace_frames(frames)
        for id_, wanted in frames.items():
            self._note(id_, Label(tuple(wanted.clicks or ()), wanted.is_complete))
        self._stamp, self.version = file_stamp(self.path), self.version + 1

    def _refresh(self) -> list[str]:
        """Read the file if anyone else has changed it, and return its problems."""
        if (stamp := file_stamp(self.path)) == self._stamp:
            return []
        annotations, table = Annotations(self.names), Clicks(Document(self.path, self.path.parent, self.names))
        table.read(annotations)
        self._editor = TableEditor(table, self._removed_rows)
        self._own_regions = annotations.ignored
        self._by_folder: defaultdict[str, dict[str, Label]] = defaultdict(dict)
        for source in (self._imported, annotations):
            for id_, clicks in source.frames.items():
                self._note(id_, Label(tuple(clicks), id_ not in source.incomplete))
        self._stamp, self.version = stamp, self.version + 1
        return annotations.problems


def file_stamp(path: Path) -> object:
    """It changes with the file, and is None without one."""
    try:
        stat = path.stat()
    except FileNotFoundError:
        return None
    return stat.st_ino, stat.st_mtime_ns, stat.st_size
