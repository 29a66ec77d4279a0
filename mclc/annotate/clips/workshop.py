"""The work on clips that goes on in the background, in one thread, and what the page is told of it."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, TypeVar

from mclc.annotate.clips.clip import ClipReader
from mclc.annotate.clips.scanning import Scan
from mclc.annotate.clips.tracks import SAME_TARGET, Tracks, as_key
from mclc.annotate.edits import Edit
from mclc.annotate.proposals import Proposer
from mclc.annotate.store import Change, ClickStore, Label
from mclc.core.clicks import Click
from mclc.datasets.base import Dataset
from mclc.errors import UserError, require
from mclc.labels.rejections import Rejections
from mclc.motion.history import Frame
from mclc.tracking.candidates import Candidates

T = TypeVar("T")


class Workshop:
    """A clip goes by its name in `dataset.sequences`."""

    def __init__(self, dataset: Dataset, store: ClickStore, rejections: Rejections, proposer: Proposer) -> None:
        self.dataset, self._store, self._rejections, self._proposer = dataset, store, rejections, proposer
        self._worker = ThreadPoolExecutor(1)
        self._following: Future[None] | None = None  # the last to have been asked for
        self._notes: dict[str, list[dict[str, Any]]] = {}  # by clip: where the last following has stopped, and why
        self._scan = lru_cache(maxsize=2)(self._new_scan)
        self._readers = lru_cache(maxsize=4)(self._new_reader)
        self.is_closed = False

    def tracks(self, clip: str) -> Tracks:
        scan = partial(self._scan, clip, self._proposer.generation)
        return Tracks(self.dataset.sequences[clip], self._store, self._rejections, scan)

    def in_background(self, work: Callable[[], T]) -> "Future[T]":
        """After all that is under way."""
        return self._worker.submit(work)

    def close(self) -> None:
        """Give up what is under way, so that the program can end."""
        self.is_closed = True
        self._worker.shutdown(cancel_futures=True)

    def forget_pictures(self) -> None:
        """They have changed, with the region to ignore."""
        self._readers.cache_clear()

    @contextmanager
    def reader(self, clip: str, purpose: str) -> Iterator[ClipReader]:
        """One for each purpose, so that each keeps its place in the clip."""
        reader, lock = self._readers(clip, purpose)
        with lock:
            yield reader

    def click(
        self,
        edit: Edit,
        clip: str,
        number: int,
        add: Sequence[Click],
        remove: Sequence[Click],
        follows: bool,
        even_unmoved: bool = False,
    ) -> None:
        """A person's change to a frame. What is new or has moved becomes a key frame, and is followed."""
        tracks = self.tracks(clip)
        keys = list(map(as_key, add, tracks.free_numbers()))
        edit.change({tracks.ids[number]: Change(keys, remove)})
        for key in keys if follows else ():
            before = next((click for click in remove if click.track == key.track), None)
            moved_by = math.dist((key.x, key.y), (before.x, before.y)) if before else math.inf
            if moved_by or even_unmoved:
                has_jumped = before is not None and moved_by > SAME_TARGET
                self._following = self.in_background(partial(self._follow, edit, clip, number, key, has_jumped))

    @property
    def is_following(self) -> bool:
        return self._following is not None and not self._following.done()

    def timeline(self, clip: str) -> dict[str, Any]:
        """A letter for each frame, and each click."""
        is_following = self.is_following  # first, so that nothing can be added after "no"
        labels = self._store.labels(self.dataset.sequences[clip])
        return {
            "following": is_following,
            "version": self._store.version,
            "kinds": "".join(map(_kind, labels)),
            "complete": "".join("01"[label.is_complete] for label in labels),
            "clicks": [
                [number, click.x, click.y, click.track, click.carried]
                for number, label in enumerate(labels)
                for click in label.clicks
            ],
            "stops": self._notes.get(clip, []),
        }

    def _follow(self, edit: Edit, clip: str, number: int, key: Click, has_jumped: bool) -> None:
        try:
            stops = self.tracks(clip).follow(edit, number, key, has_jumped)
        except (UserError, OSError) as error:
            stops = [(number, f"following failed: {error}")]
        self._notes[clip] = [{"number": at, "reason": reason, "track": key.track} for at, reason in stops]

    def _new_scan(self, clip: str, generation: int) -> Scan:
        def search(frame: Frame) -> Candidates:
            require(not self.is_closed, "the server is stopping")
            return self._proposer.candidates(frame)

        return Scan(ClipReader(self.dataset, self.dataset.sequences[clip]), self._proposer.detector(), search)

    def _new_reader(self, clip: str, purpose: str) -> tuple[ClipReader, threading.Lock]:
        return ClipReader(self.dataset, self.dataset.sequences[clip]), threading.Lock()


def _kind(label: Label) -> str:
    """Doubtful, key frame, carried, or without a click."""
    kinds = {click.carried for click in label.clicks}
    return "d" if "doubtful" in kinds else "k" if None in kinds else "c" if kinds else "-"
