"""What a person has deleted from a clip, so that following does not bring it back."""

import math
import secrets
from functools import partial
from typing import NamedTuple

from mclc.annotate.edits import Edit
from mclc.annotate.notes import Notes
from mclc.core.clicks import Click

FILE_NAME = ".mclc-deleted.json"
REACH = 6  # pixels from a deleted label, within which another would be on the same thing


class Deletion(NamedTuple):
    """From frame `first` to `last` of a clip."""

    clip: str
    first: int
    last: int
    track: int | None
    places: dict[str, tuple[int, int]]  # of the deleted labels, by their frame's number
    is_of_all: bool = False  # the person said that there is no target at all

    def was_at(self, number: int, click: Click) -> bool:
        if place := self.places.get(str(number)):
            return self.is_of_all or math.dist(place, (click.x, click.y)) <= REACH
        return self.is_of_all and self.first <= number <= self.last

    def bars(self, number: int, click: Click) -> bool:
        return self.was_at(number, click) or (click.track == self.track and self.first <= number <= self.last)


class Deletions:
    """Those of one clip."""

    def __init__(self, notes: Notes, clip: str) -> None:
        self._notes, self._clip = notes, clip

    def all(self) -> dict[str, Deletion]:
        return {name: Deletion(*entry) for name, entry in self._notes.read().items() if entry[0] == self._clip}

    def add(self, edit: Edit, deletion: Deletion) -> None:
        name = secrets.token_hex(6)
        edit.do(partial(self._notes.put, name, deletion), partial(self._notes.put, name, None))

    def lift(self, edit: Edit, number: int, click: Click) -> None:
        """Forget those that this click contradicts."""
        for name, deletion in self.all().items():
            if deletion.was_at(number, click):
                edit.do(partial(self._notes.put, name, None), partial(self._notes.put, name, deletion))
