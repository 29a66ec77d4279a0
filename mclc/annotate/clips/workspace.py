"""What actions and background jobs work with: the clips, their labels, and the detector."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache

from mclc.annotate.clips import deletions
from mclc.annotate.clips.background import Background
from mclc.annotate.clips.clip import ClipReader
from mclc.annotate.clips.proposed import Proposed, unsettled
from mclc.annotate.clips.scanning import Scan
from mclc.annotate.clips.tracks import Sighting, Tracks
from mclc.annotate.edits import Edit
from mclc.annotate.notes import Notes
from mclc.annotate.proposals import Proposer
from mclc.annotate.store import ClickStore, file_stamp
from mclc.datasets.base import Dataset
from mclc.errors import require
from mclc.frames.names import sequence_order
from mclc.labels.rejections import Rejections
from mclc.motion.history import Frame
from mclc.tracking.candidates import Candidates
from mclc.wording import counted


class Workspace:
    """A clip goes by its name in `dataset.sequences`. `results` are those of `predict`, by clip."""

    def __init__(
        self,
        dataset: Dataset,
        store: ClickStore,
        rejections: Rejections,
        proposer: Proposer,
        results: dict[str, list[Proposed]] | None,
    ) -> None:
        self.dataset, self._store, self._rejections, self._proposer = dataset, store, rejections, proposer
        self.results, self._deleted = results, Notes(store, deletions.FILE_NAME)
        self.clips_in_order = sorted(dataset.sequences, key=lambda clip: sequence_order(dataset.sequences[clip][0]))
        self._scans = lru_cache(maxsize=2)(self._new_scan)
        self._readers = lru_cache(maxsize=4)(self._new_reader)
        self.background = Background(store, lambda job, edit: job.steps(self, edit))

    @property
    def version(self) -> str:
        """It changes with the labels and the rejections, whoever changes them."""
        return str((self._store.version, file_stamp(self._store.path), file_stamp(self._rejections.path)))

    def tracks(self, clip: str) -> Tracks:
        return Tracks(clip, self.dataset, self._store, deletions.Deletions(self._deleted, clip))

    def scan(self, clip: str) -> Scan:
        """For the background's thread."""
        return self._scans(clip, self._proposer.generation)

    def unsettled(self, clip: str, proposed: Iterable[Proposed]) -> list[Proposed]:
        return unsettled(proposed, self.tracks(clip), self._rejections)

    def forget_pictures(self) -> None:
        """They have changed, with the region to ignore."""
        self._readers.cache_clear()

    @contextmanager
    def reader(self, clip: str, purpose: str) -> Iterator[ClipReader]:
        """One for each purpose, so that each keeps its place in the clip."""
        reader, lock = self._readers(clip, purpose)
        with lock:
            yield reader

    def reject(self, edit: Edit, clip: str, sightings: Sequence[Sighting]) -> None:
        """Turn down a proposed track."""
        places = {self.dataset.sequences[clip][each.number]: [(each.x, each.y)] for each in sightings}
        edit.do(lambda: self._rejections.change(places, {}), lambda: self._rejections.change({}, places))
        edit.note = f"a proposed track rejected in {counted(len(places), 'frame')}"
        self._close_questions()

    def is_followed_in(self, clip: str, numbers: range) -> bool:
        return any(job.clip == clip and job.labels_in(numbers) for job in self.background.jobs)

    def _close_questions(self) -> None:
        """Each search looks again at what is left."""
        for job in self.background.jobs:
            job.withdraw()

    def _new_scan(self, clip: str, generation: int) -> Scan:
        def search(frame: Frame) -> Candidates:
            require(not self.background.is_closed, "the server is stopping")
            return self._proposer.candidates(frame)

        return Scan(ClipReader(self.dataset, self.dataset.sequences[clip]), self._proposer.detector(), search)

    def _new_reader(self, clip: str, purpose: str) -> tuple[ClipReader, threading.Lock]:
        return ClipReader(self.dataset, self.dataset.sequences[clip]), threading.Lock()
