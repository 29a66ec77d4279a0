"""A person's actions on clips: each is saved at once, and may start work in the background."""

from collections.abc import Sequence
from typing import Any

from mclc.annotate.clips.follow_job import Follow
from mclc.annotate.clips.search_jobs import Search
from mclc.annotate.clips.timeline import timeline
from mclc.annotate.clips.tracks import Sighting, is_at
from mclc.annotate.clips.workspace import Workspace
from mclc.annotate.edits import Edit
from mclc.core.clicks import Click


class Workshop(Workspace):
    """It knows which job each action starts."""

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
