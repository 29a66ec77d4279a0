"""Undo and redo. One edit may go on growing, while its click is followed in the background."""

import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from mclc.annotate.store import Change, ClickStore
from mclc.errors import require

KEPT = 500

Action = Callable[[], object]


class Edit:
    """All that one action of a person has changed. Use it while the store is locked."""

    def __init__(self, store: ClickStore) -> None:
        self.name, self._store = secrets.token_hex(6), store
        self.note = ""  # what it did, for the page to say
        self.changes: dict[str, Change] = {}  # additions and removals, so that what others do meanwhile stays
        self._steps: list[tuple[Action, Action]] = []

    def change(self, changes: Mapping[str, Change]) -> None:
        """Change labels."""
        for id_, labels in self._store.change(changes).items():
            self.changes[id_] = self.changes.get(id_, Change()).then(Change.between(*labels))

    def do(self, forwards: Action, backwards: Action) -> None:
        """Change anything else."""
        forwards()
        self._steps.append((forwards, backwards))

    def undo(self) -> None:
        with self._store.locked():
            self._store.change({id_: change.reversed() for id_, change in self.changes.items()})
            for _, backwards in reversed(self._steps):
                backwards()

    def redo(self) -> None:
        with self._store.locked():
            self._store.change(self.changes)
            for forwards, _ in self._steps:
                forwards()

    def answer(self) -> dict[str, str | None]:
        """For the page. An edit that did nothing is no step to undo."""
        return {"edit": self.name if self.changes or self._steps else None, "note": self.note}


class Edits:
    """The recent edits of all tabs. Each tab keeps the order of its own."""

    def __init__(self, store: ClickStore) -> None:
        self._store = store
        self._by_name: dict[str, Edit] = {}

    @contextmanager
    def new(self) -> Iterator[Edit]:
        """Nobody else changes anything during the block."""
        with self._store.locked():
            edit = Edit(self._store)
            self._by_name[edit.name] = edit
            if len(self._by_name) > KEPT:
                del self._by_name[next(iter(self._by_name))]
            yield edit

    def __getitem__(self, name: str) -> Edit:
        require(name in self._by_name, "that step is too old to undo, or from before the server was restarted")
        return self._by_name[name]
