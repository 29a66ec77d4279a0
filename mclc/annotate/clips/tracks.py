"""The tracks of one clip: a click begins one, a correction mends it, and the detector proposes others."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from operator import add

from mclc.annotate.clips import following
from mclc.annotate.clips.scanning import Scan
from mclc.annotate.edits import Edit
from mclc.annotate.store import Change, ClickStore
from mclc.core.clicks import Carried, Click, Point, is_in_box, nearest_pixel
from mclc.core.tracks import Track, TrackPoint
from mclc.labels.rejections import Rejections

SAME_TARGET = 3  # pixels
AGREEMENT = 12  # frames in a row, after which following has nothing new to add
SAVED_TOGETHER = 128  # frames
FEWEST_SIGHTINGS = 4  # without a click, in a track that is asked about
SECTION = 1024  # frames that are tracked together
SLACK = 6  # pixels round a detection's box within which a click is on the same thing
MARGIN = 48  # frames either side of a range, so that a track in it has its evidence


class Tracks:
    """Frames go by their number in `ids`. What needs the `scan` must run in its thread."""

    def __init__(self, ids: list[str], store: ClickStore, rejections: Rejections, scan: Callable[[], Scan]) -> None:
        self.ids, self._store, self._rejections, self._scan = ids, store, rejections, scan

    def clicks(self, track: int) -> dict[int, Click]:
        """By frame."""
        labels = enumerate(self._store.labels(self.ids))
        return {number: click for number, label in labels for click in label.clicks if click.track == track}

    def free_numbers(self) -> Iterator[int]:
        """For new tracks."""
        taken = (click.track or 0 for label in self._store.labels(self.ids) for click in label.clicks)
        return count(max(taken, default=0) + 1)

    def follow(self, edit: Edit, start: int, key: Click, has_jumped: bool = False) -> list[tuple[int, str]]:
        """Carry a key frame's click both ways, as far as the next key frames.

        Args:
            edit: Takes the changes.
            start: The key frame.
            key: Its click, with its track.
            has_jumped: It corrects a click that was on something else. What was carried on from that is dropped.

        Returns:
            The frames at which it had to stop, with the reasons.
        """
        stops = [self._follow_one_way(edit, start, key, direction, has_jumped) for direction in (1, -1)]
        return sorted(stop for stop in stops if stop and stop[1] != following.END)

    def _follow_one_way(
        self, edit: Edit, start: int, key: Click, direction: int, has_jumped: bool
    ) -> tuple[int, str] | None:
        assert key.track is not None
        old, places = self.clicks(key.track), following.follow(self._scan(), start, (key.x, key.y), direction)
        found: dict[int, Click] = {}
        reached, agreeing = start, 0
        while agreeing < AGREEMENT and not edit.is_cancelled:
            try:
                reached, x, y, is_sure = next(places)
            except StopIteration as stop:
                self._put(edit, key, start, found)
                beyond = {number: click for number, click in old.items() if (number - reached) * direction > 0}
                if has_jumped and all(click.carried for click in beyond.values()):
                    self.delete(edit, key.track, beyond)
                return reached, stop.value
            if reached in old and not old[reached].carried:
                break
            carried: Carried = "yes" if is_sure else "doubtful"
            click = replace(
                key, x=nearest_pixel(x), y=nearest_pixel(y), box=None, points=(), outline=(), carried=carried
            )
            known = [other for other in self._store.labels([self.ids[reached]])[0].clicks if _is_at(other, click)]
            agreeing = agreeing + 1 if known else 0
            found[reached] = click
            if len(found) == SAVED_TOGETHER and not self._put(edit, key, start, found):
                return None
        self._put(edit, key, start, found)
        return None

    def _put(self, edit: Edit, key: Click, start: int, found: dict[int, Click]) -> bool:
        """Save and forget these carried clicks. False if the key frame has been changed meanwhile."""
        ids = [self.ids[number] for number in (start, *found)]
        own, *labels = self._store.labels(ids)
        present = next((click for click in own.clicks if click.track == key.track and _is_at(click, key)), None)
        if present is None:
            return False
        changes = {}
        for id_, click, label in zip(ids[1:], found.values(), labels, strict=True):
            replaced = [other for other in label.clicks if other.track == key.track and other.carried]
            kept = [other for other in label.clicks if other not in replaced]
            is_taken = any(other.track == key.track or _is_at(other, click) for other in kept)
            changes[id_] = Change([] if is_taken else [replace(click, class_name=present.class_name)], replaced)
        edit.change(changes)
        found.clear()
        return True

    def delete(self, edit: Edit, track: int, numbers: Iterable[int]) -> None:
        """Take a track out of these frames."""
        clicks = self.clicks(track)
        edit.change({self.ids[number]: Change(remove=[clicks[number]]) for number in numbers if number in clicks})

    def name(self, edit: Edit, track: int, class_name: str) -> int:
        """Give each of a track's clicks this class. Returns their number."""
        clicks = self.clicks(track)
        renamed = {number: replace(click, class_name=class_name) for number, click in clicks.items()}
        edit.change({self.ids[number]: Change([renamed[number]], [click]) for number, click in clicks.items()})
        return len(clicks)

    def accept(self, edit: Edit, sightings: Sequence[tuple[int, int, int]], class_name: str) -> None:
        """Label a proposed track as the detector has seen it, wherever that place has no click yet."""
        track, changes = next(self.free_numbers()), {}
        labels = self._store.labels(self.ids[number] for number, _, _ in sightings)
        for (number, x, y), label in zip(sightings, labels, strict=True):
            click = Click(x, y, track=track, carried="yes", class_name=class_name)
            if not any(_is_at(click, other) for other in label.clicks):
                changes[self.ids[number]] = Change([click])
        edit.change(changes)

    def set_complete(self, edit: Edit, numbers: range, is_complete: bool) -> None:
        """Say that these frames hold no further target, or take that back."""
        edit.change({self.ids[number]: Change(is_complete=is_complete) for number in numbers})

    def proposals(self, numbers: range) -> list[Track]:
        """The first few of the detector's tracks in these frames that nobody has labelled or rejected."""
        for start in range(numbers.start, numbers.stop, SECTION):
            section = range(max(start - MARGIN, 0), min(min(start + SECTION, numbers.stop) + MARGIN, len(self.ids)))
            tracks = self.unsettled(section)
            if found := [track for track in tracks if any(each.frame in numbers for each in track.points)]:
                return found
        return []

    def unsettled(self, numbers: range) -> list[Track]:
        """All such tracks, without their parts that are labelled or rejected."""
        tracks = sorted(self._scan().tracks(numbers), key=lambda track: track.track)
        ids = self.ids[numbers.start : numbers.stop]
        clicked = ([(click.x, click.y) for click in label.clicks] for label in self._store.labels(ids))
        settled = dict(zip(numbers, map(add, clicked, self._rejections.of_all(ids)), strict=True))
        parts = (
            replace(track, points=[each for each in track.points if _is_open(each, settled[each.frame])])
            for track in tracks
        )
        return [part for part in parts if len(part.points) >= min(FEWEST_SIGHTINGS, len(self.ids) // 2)]

    def reject(self, edit: Edit, sightings: Sequence[tuple[int, int, int]]) -> None:
        """Turn down a proposed track, given the frame, x and y of each of its sightings."""
        places = {self.ids[number]: [(x, y)] for number, x, y in sightings}
        edit.do(lambda: self._rejections.change(places, {}), lambda: self._rejections.change({}, places))


def as_key(click: Click, new_track: int) -> Click:
    """A person's click in a clip. A carried one that they have touched is theirs from now on."""
    return replace(click, track=new_track if click.track is None else click.track, carried=None)


def _is_open(point: TrackPoint, settled: Sequence[Point]) -> bool:
    """Whether the detector has seen it, and nobody has clicked or rejected it."""
    return bool(point.detection.confidence) and not any(
        is_in_box(*place, point.detection.box, SLACK) for place in settled
    )


def _is_at(one: Click, other: Click) -> bool:
    return math.dist((one.x, one.y), (other.x, other.y)) <= SAME_TARGET
