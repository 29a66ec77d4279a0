"""A person's actions on clips: each is saved at once, and may start work in the background."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from mclc.annotate.clips import deletions
from mclc.annotate.clips.background import Background
from mclc.annotate.clips.clip import ClipReader
from mclc.annotate.clips.follow_job import Follow
from mclc.annotate.clips.proposed import Proposed, unsettled
from mclc.annotate.clips.scanning import Scan
from mclc.annotate.clips.search_jobs import Search
from mclc.annotate.clips.timeline import timeline
from mclc.annotate.clips.tracks import Sighting, Tracks, is_at
from mclc.annotate.edits import Edit
from mclc.annotate.notes import Notes
from mclc.annotate.proposals import Proposer
from mclc.annotate.store import ClickStore, file_stamp
from mclc.core.clicks import Click
from mclc.datasets.base import Dataset
from mclc.errors import require
from mclc.frames.names import sequence_order
from mclc.labels.rejections import Rejections
from mclc.motion.history import Frame
from mclc.tracking.candidates import Candidates
from mclc.wording import counted


class Workshop:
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

    def click(
        self, edit: Edit, clip: str, number: int, add: Sequence[Click], remove: Sequence[Click], follows: bool
    ) -> None:
        """A person's change to a frame. What is new or has moved is followed."""
        for key in self.tracks(clip).change(edit, number, add, remove):
            assert key.track is not None
            before = next((click for click in remove if click.track == key.track), None)
            if not follows or (before and (before.x, before.y) == (key.x, key.y)):
                continue
            has_jumped = before is not None and not is_at(before, key)
            for earlier in self._following(clip, key.track):
                earlier.overwrites = False
                if has_jumped and (number - earlier.start) * earlier.direction >= 0:
                    self.background.end(earlier)
            for direction in (-1, 1):
                self.background.start(Follow(clip, key.track, number, direction, number, has_jumped), edit)

    def follow_on(self, edit: Edit, clip: str, number: int, track: int) -> None:
        """From both ends of the stretch of this track that has this frame."""
        clicks = self.tracks(clip).clicks(track)
        for direction in (-1, 1):
            end = number
            while end + direction in clicks:
                end += direction
            self.background.start(Follow(clip, track, number, direction, end, overwrites=False), edit)

    def accept(self, edit: Edit, clip: str, sightings: Sequence[Sighting], class_name: str, follows: bool) -> None:
        """A proposed track may be a part only, so it can be followed on from its ends."""
        track = self.tracks(clip).accept(edit, sightings, class_name)
        for direction, end in ((-1, sightings[0].number), (1, sightings[-1].number)):
            if follows and self.results is None:
                self.background.start(Follow(clip, track, end, direction, end, overwrites=False), edit)
        self._close_questions()

    def reject(self, edit: Edit, clip: str, sightings: Sequence[Sighting]) -> None:
        """Turn down a proposed track."""
        places = {self.dataset.sequences[clip][each.number]: [(each.x, each.y)] for each in sightings}
        edit.do(lambda: self._rejections.change(places, {}), lambda: self._rejections.change({}, places))
        edit.note = f"a proposed track rejected in {counted(len(places), 'frame')}"
        self._close_questions()

    def is_followed_in(self, clip: str, numbers: range) -> bool:
        return any(job.reached in numbers for job in self._following(clip))

    @property
    def asking(self) -> Search | None:
        """The search whose question the page shows."""
        return next((job for job in self.background.jobs if isinstance(job, Search) and job.question), None)

    def work(self) -> dict[str, Any]:
        """What is under way, for the page."""
        jobs, asking = self.background.jobs, self.asking  # first, so that nothing can be added after "none"
        question = asking and asking.question
        last = next((job for job in reversed(list(self.background.ended)) if not isinstance(job, Follow)), None)
        return {
            "jobs": [job.progress() for job in jobs if job is not asking],
            "question": asking and question and question._asdict() | {"id": self.dataset.sequences[asking.clip][0]},
            "outcome": last and [last.name, last.outcome],
            "version": f"{self.version} {[job.name for job in list(self.background.ended)[-1:]]}",
        }

    def timeline(self, clip: str) -> dict[str, Any]:
        """With the frames at which following last had to stop, and why."""
        ended = (job for job in list(self.background.ended) if isinstance(job, Follow) and job.clip == clip)
        latest = {(job.track, job.direction): job for job in ended}
        stopped = (job for _, job in sorted(latest.items()) if job.outcome)
        stops = [{"number": job.reached, "reason": job.outcome, "track": job.track} for job in stopped]
        return timeline(self.tracks(clip).labels()) | {"stops": stops}

    def _following(self, clip: str, track: int | None = None) -> list[Follow]:
        jobs = (job for job in self.background.jobs if isinstance(job, Follow) and job.clip == clip)
        return [job for job in jobs if track in (None, job.track)]

    def _close_questions(self) -> None:
        """Each search looks again at what is left."""
        for job in self.background.jobs:
            if isinstance(job, Search):
                job.withdraw()

    def _new_scan(self, clip: str, generation: int) -> Scan:
        def search(frame: Frame) -> Candidates:
            require(not self.background.is_closed, "the server is stopping")
            return self._proposer.candidates(frame)

        return Scan(ClipReader(self.dataset, self.dataset.sequences[clip]), self._proposer.detector(), search)

    def _new_reader(self, clip: str, purpose: str) -> tuple[ClipReader, threading.Lock]:
        return ClipReader(self.dataset, self.dataset.sequences[clip]), threading.Lock()
