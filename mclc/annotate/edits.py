"""Undo and redo. One edit may go on growing, while its click is followed in the background."""

import secrets
import threading
from collections.abc import Callable, Mapping
from functools import partial

from mclc.annotate.store import Change, ClickStore, Label
from mclc.errors import require

KEPT = 500


class Edit:
    """All that one action of a person has changed."""

    def __init__(self, store: ClickStore) -> None:
        self.name, self._store = secrets.token_hex(6), store
        self.is_cancelled = False  # then work in the background must add nothing to it
        self._steps: list[tuple[Callable[[], object], Callable[[], object]]] = []
        self._lock = threading.Lock()

    def change(self, changes: Mapping[str, Change]) -> None:
        """Change labels."""
        with self._lock:
            if changes and not self.is_cancelled:
                outcomes = self._store.change(changes)
                self._steps.append((partial(self._replay, outcomes, 1), partial(self._replay, outcomes, -1)))

    def do(self, forwards: Callable[[], object], backwards: Callable[[], object]) -> None:
        """Change anything else."""
        forwards()
        self._steps.append((forwards, backwards))

    def undo(self) -> None:
        with self._lock:
            self.is_cancelled = True
            for _, backwards in reversed(self._steps):
                backwards()

    def redo(self) -> None:
        for forwards, _ in self._steps:
            forwards()

    def _replay(self, outcomes: dict[str, tuple[Label, Label]], direction: int) -> None:
        """As additions and removals, so that what others have done meanwhile stays."""
        self._store.change({id_: Change.between(*labels[::direction]) for id_, labels in outcomes.items()})


class Edits:
    """The recent edits of all tabs. Each tab keeps the order of its own."""

    def __init__(self, store: ClickStore) -> None:
        self._store = store
        self._by_name: dict[str, Edit] = {}

    def begin(self) -> Edit:
        edit = Edit(self._store)
        self._by_name[edit.name] = edit
        if len(self._by_name) > KEPT:
            del self._by_name[next(iter(self._by_name))]
        return edit

    def __getitem__(self, name: str) -> Edit:
        require(name in self._by_name, "that step is too old to undo, or from before the server was restarted")
        return self._by_name[name]
