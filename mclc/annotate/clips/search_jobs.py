"""Looking for tracks that nobody has labelled or rejected, in the background."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from functools import partial

from mclc.annotate.clips.background import Job, Steps
from mclc.annotate.clips.proposed import Proposed
from mclc.annotate.clips.tracks import Sighting
from mclc.annotate.clips.workspace import Workspace
from mclc.annotate.edits import Edit
from mclc.wording import counted

SECTION = 512  # frames that are tracked together
MARGIN = 48  # frames either side of those, so that a track in them has its evidence
NEARBY = 300  # frames either way, in which a rejected proposal's track is looked for


@dataclass(eq=False)
class Search(Job):
    """It stops at each such track, until a person has settled its `question`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.question: Proposed | None = None
        self.passed_over: list[Proposed] = []
        self._asked_at: object = None

    def withdraw(self) -> None:
        """Its question may have been settled."""
        self.question = self._asked_at = None

    def pass_over(self) -> None:
        self.passed_over += [self.question] if self.question else []
        self.withdraw()

    def _ask(self, workspace: Workspace, section: range, seen: list[Proposed], edit: Edit) -> Steps:
        """Until none of these is left."""
        self.is_waiting, self._asked_at = True, None
        while self.is_waiting:
            has_news = self._asked_at != workspace.version
            is_due = has_news and not workspace.is_followed_in(self.clip, _widened(section))
            yield partial(self._look_again, workspace, section, seen, edit) if is_due else None

    def _look_again(self, workspace: Workspace, section: range, seen: list[Proposed], edit: Edit) -> None:
        if workspace.is_followed_in(self.clip, _widened(section)):
            return
        self._asked_at = workspace.version
        skipped = {each for track in self.passed_over for each in track.sightings}
        left = (track for track in workspace.unsettled(self.clip, seen) if skipped.isdisjoint(track.sightings))
        self.question = next((track for track in left if any(each.number in section for each in track.sightings)), None)
        if not self.question:
            self.is_waiting = False
            self._clear(workspace, section, edit)

    def _clear(self, workspace: Workspace, section: range, edit: Edit) -> None:
        """Nothing is left to ask about in these frames."""


@dataclass(eq=False)
class Complete(Search):
    """Frames `first` to `last` become complete, section by section, from the frame `near` on."""

    first: int
    last: int
    near: int
    done: list[int] = field(default_factory=list)  # the sections' starts

    def progress(self) -> str:
        share = min(len(self.done) * SECTION / (self.last + 1 - self.first), 1)
        return f"completing #{self.first} to #{self.last}, {100 * share:.0f} %"

    def steps(self, workspace: Workspace, edit: Edit) -> Steps:
        for section in _sections(range(self.first, self.last + 1), self.near):
            is_complete = all(label.is_complete for label in workspace.tracks(self.clip).labels(section).values())
            if not (is_complete or section.start in self.done):
                seen = yield from _detected(workspace, self.clip, _widened(section))
                yield from self._ask(workspace, section, seen, edit)
        self.outcome = f"#{self.first} to #{self.last} complete"

    def _clear(self, workspace: Workspace, section: range, edit: Edit) -> None:
        workspace.tracks(self.clip).set_complete(edit, section, True)
        self.done.append(section.start)


@dataclass(eq=False)
class NextTrack(Search):
    """From the frame `near` on, through this clip and the later ones."""

    near: int

    def progress(self) -> str:
        return f"searching for tracks, at #{self.near} of {self.clip}"

    def steps(self, workspace: Workspace, edit: Edit) -> Steps:
        clips = workspace.clips_in_order
        for clip in clips[clips.index(self.clip) :]:
            self.clip, self.near = clip, self.near if clip == self.clip else 0
            numbers = range(len(workspace.dataset.sequences[clip]))
            for section in (*_sections(numbers[self.near :], 0), *_sections(numbers[: self.near], 0)):
                self.near = section.start
                seen = yield from _proposed(workspace, clip, _widened(section))
                yield from self._ask(workspace, section, seen, edit)
        self.outcome = "the detector sees no further track"


@dataclass(eq=False)
class RejectTrack(Job):
    """The rest of the track that passes a rejected place."""

    number: int
    x: int
    y: int

    def progress(self) -> str:
        return f"finding the track that was rejected in #{self.number}"

    def steps(self, workspace: Workspace, edit: Edit) -> Steps:
        seen = yield from _proposed(workspace, self.clip, range(self.number - NEARBY, self.number + NEARBY))
        passing = [track for track in seen if any(map(self._is_here, track.sightings))]
        for track in workspace.unsettled(self.clip, passing[:1]):
            self.outcome = f"its track is rejected in {counted(len(track.sightings), 'further frame')}"
            yield partial(workspace.reject, edit, self.clip, track.sightings)

    def _is_here(self, sighting: Sighting) -> bool:
        return sighting.number == self.number and sighting.is_at(self.x, self.y)


@dataclass(eq=False)
class Listing(Job):
    """For the gallery: `found` gets all such tracks from frame `first` to before `end`."""

    first: int
    end: int
    outlasts_restarts = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.found: list[Proposed] = []

    def progress(self) -> str:
        return f"searching {self.clip} from #{self.first}"

    def steps(self, workspace: Workspace, edit: Edit) -> Steps:
        seen = yield from _proposed(workspace, self.clip, range(self.first, self.end))
        own = (track for track in seen if track.sightings[0].number >= self.first)
        self.found = workspace.unsettled(self.clip, own)


def _sections(numbers: range, near: int) -> Iterator[range]:
    """The one with that frame comes first."""
    sections = [numbers[start : start + SECTION] for start in range(0, len(numbers), SECTION)]
    yield from sorted(sections, key=lambda section: section.stop <= near)


def _widened(section: range) -> range:
    return range(section.start - MARGIN, section.stop + MARGIN)


def _detected(workspace: Workspace, clip: str, numbers: range) -> Generator[None, None, list[Proposed]]:
    tracks = yield from workspace.scan(clip).tracks(numbers)
    return [proposed for proposed in map(Proposed.of, tracks) if proposed.sightings]


def _proposed(workspace: Workspace, clip: str, numbers: range) -> Generator[None, None, list[Proposed]]:
    """From the results of `predict`, if the page has any."""
    if workspace.results is None:
        return (yield from _detected(workspace, clip, numbers))
    begun = (track for track in workspace.results.get(clip, ()) if track.sightings[0].number < numbers.stop)
    return [track for track in begun if track.sightings[-1].number >= numbers.start]
