"""Carrying a track on in one direction, in the background."""

from dataclasses import dataclass
from functools import partial

from mclc.annotate.clips import following
from mclc.annotate.clips.background import Job, Steps
from mclc.annotate.clips.following import Waypoint
from mclc.annotate.clips.tracks import Tracks, carried, is_at
from mclc.annotate.clips.workspace import Workspace
from mclc.annotate.edits import Edit
from mclc.core.clicks import Click
from mclc.wording import counted

AGREEMENT = 12  # frames in a row, after which following has nothing new to add
FIRST_STEP, STEP = 16, 64  # frames


@dataclass(eq=False)
class Follow(Job):
    """It goes on from the track's label in frame `reached`.

    Args:
        has_jumped: It corrects a click that was on something else. What was carried on from that is dropped.
        overwrites: No later correction of this track has been made, so it may replace carried labels.
    """

    track: int
    start: int
    direction: int
    reached: int
    has_jumped: bool = False
    overwrites: bool = True
    agreeing: int = 0

    def progress(self) -> str:
        return f"following track {self.track} {'on' if self.direction > 0 else 'back'}, at #{self.reached}"

    def labels_in(self, numbers: range) -> bool:
        return self.reached in numbers

    def steps(self, workspace: Workspace, edit: Edit) -> Steps:
        tracks = workspace.tracks(self.clip)
        if not (last := self._last_label(tracks)):
            return
        places = following.follow(workspace.scan(self.clip), self.reached, (last.x, last.y), self.direction)
        length, reason = FIRST_STEP, ""
        while not reason:
            points: list[Waypoint] = []
            try:
                while len(points) < length:
                    points.append(next(places))
            except StopIteration as stop:
                reason = stop.value
            yield partial(self._save, workspace, edit, points, reason)
            length = STEP

    def _last_label(self, tracks: Tracks) -> Click | None:
        return tracks.clicks(self.track, [self.reached]).get(self.reached)

    def _save(self, workspace: Workspace, edit: Edit, points: list[Waypoint], reason: str) -> None:
        tracks = workspace.tracks(self.clip)
        if not (last := self._last_label(tracks)):  # it has been deleted meanwhile
            return workspace.background.end(self)
        clicks, outcome = self._until_settled(tracks, {point.number: carried(last, point) for point in points})
        tracks.carry(edit, clicks, self.overwrites)
        self.reached = [self.reached, *tracks.clicks(self.track, clicks)][-1]
        if outcome is None and reason:
            outcome = "" if reason == following.END else reason + self._drop_the_rest(tracks, edit)
        if outcome is not None:
            workspace.background.end(self, outcome)

    def _until_settled(self, tracks: Tracks, clicks: dict[int, Click]) -> tuple[dict[int, Click], str | None]:
        """Those before a key frame, or before a stretch that is labelled or deleted already; and why it ends there."""
        wanted: dict[int, Click] = {}
        deletions = tracks.deletions.all().values()
        for number, label in tracks.labels(clicks).items():
            if any(other.track == self.track and not other.carried for other in label.clicks):
                return wanted, ""
            wanted[number] = click = clicks[number]
            is_barred = any(deletion.bars(number, click) for deletion in deletions)
            is_settled = is_barred or any(is_at(other, click) for other in label.clicks)
            self.agreeing = self.agreeing + 1 if is_settled else 0
            if self.agreeing >= AGREEMENT:
                return wanted, "it was deleted beyond that" if is_barred else ""
        return wanted, None

    def _drop_the_rest(self, tracks: Tracks, edit: Edit) -> str:
        clicks = tracks.clicks(self.track) if self.has_jumped and self.overwrites else {}
        beyond = {number: click for number, click in clicks.items() if (number - self.reached) * self.direction > 0}
        if not beyond or not all(click.carried for click in beyond.values()):
            return ""
        tracks.drop(edit, beyond)
        return f", so it is dropped from {counted(len(beyond), 'frame')} beyond"
