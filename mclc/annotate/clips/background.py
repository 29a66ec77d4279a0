"""Long work on clips. Jobs take turns in one thread, a short step each, and no edit ever waits for one."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, ClassVar

from mclc.annotate.edits import Action, Edit
from mclc.annotate.notes import Notes
from mclc.annotate.store import ClickStore
from mclc.errors import UserError

FILE_NAME = ".mclc-work.json"
PAUSE = 0.05  # seconds, while all jobs wait

Steps = Iterator[Action | None]


@dataclass(eq=False)
class Job:
    """Its fields are stored after each step, and are all that it needs to go on after a restart."""

    clip: str
    name: str = field(default_factory=lambda: secrets.token_hex(6), kw_only=True)
    kinds: ClassVar[dict[str, type["Job"]]] = {}
    outlasts_restarts: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        Job.kinds[cls.__name__] = cls

    def __post_init__(self) -> None:
        self.ended = threading.Event()
        self.outcome = ""  # for the page to say
        self.is_waiting = False

    def steps(self, workspace: Any, edit: Edit) -> Steps:
        """It changes nothing itself. What it yields is called with the store locked, unless it was stopped by then."""
        raise NotImplementedError

    def progress(self) -> str:
        raise NotImplementedError

    def labels_in(self, numbers: range) -> bool:
        """Whether it is about to add labels to these frames."""
        return False

    def withdraw(self) -> None:
        """Take back its question to the person, if it has one."""


class Background:
    """`begin` gives a job's steps."""

    def __init__(self, store: ClickStore, begin: Callable[[Job, Edit], Steps]) -> None:
        self._store, self._begin, self._notes = store, begin, Notes(store, FILE_NAME)
        self._steps: dict[Job, Steps] = {}
        self.ended: deque[Job] = deque(maxlen=100)
        self.is_closed = False
        self._has_work = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)

    @property
    def jobs(self) -> list[Job]:
        """Those under way, the oldest first."""
        return list(self._steps)

    def open(self, can_go_on: Callable[[Job], bool]) -> None:
        """Start the thread, with the jobs that an earlier server has left."""
        for kind, fields in self._notes.read().values():
            if can_go_on(job := Job.kinds[kind](**fields)):
                self._add(job, Edit(self._store))
        self._thread.start()

    def close(self) -> None:
        """The jobs go on at the next start."""
        self.is_closed = True
        self._has_work.set()
        self._thread.join()

    def start(self, job: Job, edit: Edit) -> None:
        """Undoing the edit stops it, and redoing lets it go on."""
        edit.do(partial(self._add, job, edit), partial(self._remove, job))

    def end(self, job: Job, outcome: str | None = None) -> None:
        """For good."""
        with self._store.locked():
            if job in self._steps:
                job.outcome = job.outcome if outcome is None else outcome
                self.ended.append(job)
                job.ended.set()
                self._remove(job)

    def _add(self, job: Job, edit: Edit) -> None:
        if not job.ended.is_set():
            self._keep(job, [type(job).__name__, asdict(job)])
            self._steps[job] = self._begin(job, edit)
            self._has_work.set()

    def _remove(self, job: Job) -> None:
        self._steps.pop(job, None)
        self._keep(job, None)

    def _keep(self, job: Job, entry: Any) -> None:
        if job.outlasts_restarts and self._notes.read().get(job.name) != entry:
            self._notes.put(job.name, entry)

    def take_turns(self) -> None:
        """A step of each job."""
        for job, steps in reversed(list(self._steps.items())):  # the newest is what the person is looking at
            try:
                self._advance(job, steps)
            except Exception as error:  # else the page would wait for ever
                if not self.is_closed:
                    with suppress(UserError, OSError):
                        self.end(job, f"it failed: {error}")

    def _work(self) -> None:
        while not self.is_closed:
            self._has_work.clear()
            self.take_turns()
            if all(job.is_waiting for job in self.jobs) and not self.is_closed:
                self._has_work.wait(PAUSE if self._steps else None)

    def _advance(self, job: Job, steps: Steps) -> None:
        action = next(steps, partial(self.end, job)) if self._steps.get(job) is steps else None
        if action:
            with self._store.locked():
                if self._steps.get(job) is steps and not self.is_closed:
                    action()
                if job in self._steps:
                    self._keep(job, [type(job).__name__, asdict(job)])
