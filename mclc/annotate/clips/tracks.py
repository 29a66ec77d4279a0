"""The labelled tracks of one clip, and the rules of every edit to them.

1. A person's click is a key frame. Following changes only carried labels.
2. What a person has deleted is never carried again, until they click on it anew.
3. Deleting a key frame deletes what is carried on either side of it, up to the next key frames.
4. A frame that loses a label is no longer complete, unless the person says that it has no target.
5. A target has one label in a frame, and so has a track.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

from mclc.annotate.clips.deletions import Deletion, Deletions
from mclc.annotate.clips.following import LONGEST_GAP, Waypoint, between
from mclc.annotate.edits import Edit
from mclc.annotate.store import Change, ClickStore, Label
from mclc.core.clicks import Box, Carried, Click, is_in_box, nearest_pixel
from mclc.datasets.base import Dataset
from mclc.wording import counted

SAME_TARGET = 3  # pixels
SLACK = 6  # pixels round a detection's box within which a click is on the same thing


class Sighting(NamedTuple):
    """A proposed track in one frame."""

    number: int
    x: int
    y: int
    box: Box
    confidence: float

    def is_at(self, x: int, y: int) -> bool:
        return is_in_box(x, y, self.box, SLACK)


class Tracks:
    """Frames go by their number in `ids`."""

    def __init__(self, name: str, dataset: Dataset, store: ClickStore, deletions: Deletions) -> None:
        self.clip, self.ids, self.deletions = name, dataset.sequences[name], deletions
        self._dataset, self._store = dataset, store

    def labels(self, numbers: Collection[int] | None = None) -> dict[int, Label]:
        """Of these frames, or else of all that are labelled."""
        if numbers is None:
            return {self._dataset.number_of(id_): label for id_, label in self._store.in_folder(self.clip).items()}
        return dict(zip(numbers, self._store.labels(self.ids[number] for number in numbers), strict=True))

    def clicks(self, track: int, numbers: Collection[int] | None = None) -> dict[int, Click]:
        """By frame."""
        labels = self.labels(numbers).items()
        return {number: click for number, label in labels for click in label.clicks if click.track == track}

    def change(self, edit: Edit, number: int, add: Sequence[Click], remove: Sequence[Click]) -> list[Click]:
        """A person's change to one frame. Returns the new key frames' clicks."""
        for click in () if add else remove:
            self._delete_click(edit, number, click)
        free = self._free_numbers()
        keys = [replace(each, track=next(free) if each.track is None else each.track, carried=None) for each in add]
        for key in keys:
            self.deletions.lift(edit, number, key)
        self._apply(edit, {number: Change(keys, remove)})
        return keys

    def _delete_click(self, edit: Edit, number: int, click: Click) -> None:
        if click.track is None:
            self.deletions.add(edit, Deletion(self.clip, number, number, None, {str(number): (click.x, click.y)}))
            return
        keys = [at for at, each in self.clicks(click.track).items() if not each.carried]
        first = max((at for at in keys if at < number), default=-1) + 1
        end = min((at for at in keys if at > number), default=len(self.ids))
        self.delete(edit, click.track, range(number, number + 1) if click.carried else range(first, end))

    def delete(self, edit: Edit, track: int, numbers: range) -> None:
        """Take a track out of these frames, also where following has not arrived yet."""
        clicks = {number: click for number, click in self.clicks(track).items() if number in numbers}
        places = {str(number): (click.x, click.y) for number, click in clicks.items()}
        self.deletions.add(edit, Deletion(self.clip, numbers[0], numbers[-1], track, places))
        self.drop(edit, clicks)
        reopened = sum(change.is_complete is False for change in edit.changes.values())
        edit.note = f"track {track} deleted from {counted(len(clicks), 'frame')}"
        edit.note += f"; {reopened} no longer complete" if reopened else ""

    def drop(self, edit: Edit, clicks: Mapping[int, Click]) -> None:
        """Take these out, without barring their places."""
        self._apply(edit, {number: Change(remove=[click]) for number, click in clicks.items()})

    def clear(self, edit: Edit, number: int) -> None:
        """The frame has no target."""
        clicks = self.labels([number])[number].clicks
        self.deletions.add(edit, Deletion(self.clip, number, number, None, {}, is_of_all=True))
        edit.change({self.ids[number]: Change(remove=clicks, is_complete=True)})
        edit.note = f"#{number} has no target" + f"; {counted(len(clicks), 'label')} deleted" * bool(clicks)

    def carry(self, edit: Edit, clicks: Mapping[int, Click], overwrites: bool) -> None:
        """Put in carried labels, where the rules let them."""
        changes, deletions = {}, self.deletions.all().values()
        for number, label in self.labels(clicks).items():
            click = clicks[number]
            old = [other for other in label.clicks if other.track == click.track]
            is_fixed = any(not (overwrites and other.carried) for other in old)
            if not (is_fixed or any(deletion.bars(number, click) for deletion in deletions)):
                is_taken = any(is_at(other, click) for other in label.clicks if other not in old)
                changes[number] = Change([] if is_taken else [click], old)
        self._apply(edit, changes)

    def accept(self, edit: Edit, sightings: Sequence[Sighting], class_name: str) -> int:
        """Label a proposed track as it was shown. It joins a track that a person has begun on it meanwhile."""
        labels = self.labels([each.number for each in sightings])
        there = {each: [c for c in labels[each.number].clicks if each.is_at(c.x, c.y)] for each in sightings}
        begun = next((click for clicks in there.values() for click in clicks if click.track is not None), None)
        track = begun.track if begun and begun.track is not None else next(self._free_numbers())
        like = Click(0, 0, track=track, class_name=class_name or (begun.class_name if begun else ""))
        free = [each for each in sightings if not there[each]]
        taken = self.clicks(track, labels)
        points = [Waypoint(each.number, each.x, each.y, True) for each in free if each.number not in taken]
        edit.change({self.ids[point.number]: Change([carried(like, point)]) for point in points})
        gaps = (between(*pair, {}) for pair in pairwise(points) if pair[1].number - pair[0].number <= LONGEST_GAP)
        self.carry(edit, {point.number: carried(like, point) for gap in gaps for point in gap}, overwrites=False)
        edit.note = f"track {track} labelled in {counted(len(edit.changes), 'frame')}"
        if begun and class_name:
            self.name(edit, track, class_name)
        return track

    def name(self, edit: Edit, track: int, class_name: str) -> None:
        """Give each of a track's clicks this class."""
        clicks = self.clicks(track)
        renamed = {number: replace(click, class_name=class_name) for number, click in clicks.items()}
        self._apply(edit, {number: Change([renamed[number]], [click]) for number, click in clicks.items()})
        edit.note = f"track {track} is {class_name} in {counted(len(clicks), 'frame')}"

    def set_complete(self, edit: Edit, numbers: Iterable[int], is_complete: bool) -> None:
        """Say that these frames hold no further target, or take that back."""
        edit.change({self.ids[number]: Change(is_complete=is_complete) for number in numbers})

    def _apply(self, edit: Edit, changes: Mapping[int, Change]) -> None:
        def has_lost(change: Change) -> bool:
            return not all(any(is_at(old, new) for new in change.add) for old in change.remove)

        reopened = {number: each._replace(is_complete=False) for number, each in changes.items() if has_lost(each)}
        edit.change({self.ids[number]: change for number, change in {**changes, **reopened}.items()})

    def _free_numbers(self) -> Iterator[int]:
        taken = [click.track or 0 for label in self._store.in_folder(self.clip).values() for click in label.clicks]
        taken += [deletion.track or 0 for deletion in self.deletions.all().values()]
        yield from count(max(taken, default=0) + 1)


def carried(like: Click, point: Waypoint) -> Click:
    """With that click's track, class and size."""
    place = nearest_pixel(point.x), nearest_pixel(point.y)
    kind: Carried = "yes" if point.is_sure else "doubtful"
    return Click(*place, like.size, track=like.track, carried=kind, class_name=like.class_name)


def is_at(one: Click, other: Click) -> bool:
    return math.dist((one.x, one.y), (other.x, other.y)) <= SAME_TARGET
