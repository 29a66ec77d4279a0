"""Which frames follow one another in time, and reaching any of them with its past."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import cv2
import numpy as np

from mclc.core.components import Components
from mclc.errors import UserError
from mclc.frames.layouts.layout import Layout
from mclc.frames.pictures import Picture, as_frame
from mclc.motion.channels import LOOK_BACK
from mclc.motion.history import MOST_PIXELS, Frame, History
from mclc.motion.registration import SPECK_CONTRAST, centred
from mclc.motion.repeats import MOST_COPIES

PROBES, LEAST_CONTINUOUS = 8, 0.75  # places in a folder, and the share at which it must continue
MOST_SPECKS = 4
LEAD = LOOK_BACK + MOST_COPIES + 1  # pictures that are played before a frame; the first copies pass for pictures


def sequences_in(layout: Layout) -> dict[str, list[str]]:
    """By name, the frames of each clip, and of each folder whose numbered pictures continue one another."""
    return {name: ids for name, ids in layout.names.sequences.items() if is_sequence(layout, ids)}


def is_sequence(layout: Layout, ids: list[str]) -> bool:
    """Whether these frames, in this order, continue one another. Only a few places are looked at."""
    if len(ids) < 2:
        return False
    if all(layout.images[id_].number is not None for id_ in ids):
        return True
    if not all(re.search(r"\d", id_.rpartition("/")[2]) for id_ in ids):
        return False
    starts = np.unique(np.linspace(0, max(len(ids) - 3, 0), PROBES).astype(int))
    votes = []
    for start in starts:
        votes.append(_continues(layout, ids[start : start + 3]))
        if votes.count(False) > (1 - LEAST_CONTINUOUS) * len(starts):
            return False
    if votes.count(True) < LEAST_CONTINUOUS * (len(votes) - votes.count(None)):
        return False
    with suppress(UserError):  # copies of one picture are no clip
        return not np.array_equal(layout.images[ids[0]].decode(), layout.images[ids[-1]].decode())
    return True


def _continues(layout: Layout, ids: list[str]) -> bool | None:
    """Whether two or three pictures follow one another. None for an empty sky, which looks alike at any time."""
    try:
        shapes = {layout.images[id_].shape() for id_ in ids}
        if len(shapes) > 1 or np.prod(shapes.pop()) > MOST_PIXELS:
            return False
        history = History()
        frames = (history.add(as_frame(layout.images[id_].read(), palette="none")) for id_ in ids)
        first, second = next(frames), next(frames)
        if second.camera is not None or not second.history:
            return second.camera is not None
        return _speck_flies_on([frame.pixels for frame in (first, second, *frames)])
    except UserError:  # whoever reads all frames reports it
        return False


def _speck_flies_on(skies: list[np.ndarray]) -> bool | None:
    """Whether a speck of the second sky lies half way between one of the first and one of the third."""
    specks = [_specks(pixels) for pixels in skies]
    if len(specks) < 3:
        return False
    if not all(map(len, specks)):
        return None
    first, second, third = specks
    flights = third[:, None] - first
    misses = np.linalg.norm((first + flights / 2)[..., None, :] - second, axis=-1)
    return bool((misses < 2 + 0.05 * np.linalg.norm(flights, axis=-1, keepdims=True)).any())


def _specks(pixels: np.ndarray) -> np.ndarray:
    """(n, 2): the few that stand out most, warm or cold."""
    smooth = cv2.GaussianBlur(centred(pixels), (0, 0), 1)
    heights = np.abs(smooth - cv2.blur(smooth, (15, 15)))
    parts = Components.of(heights > max(SPECK_CONTRAST * heights.mean(), heights.max() / 2))
    return parts.centroids[np.argsort(-parts.max(parts.pick(heights)))[:MOST_SPECKS]]


class Reader:
    """Gives any frame just as playing its sequence from the start would. Rising order is quickest.

    Args:
        sequence_of: From an id to the ids of its sequence, in order; to none for a still.
        read: From an id to its picture.
    """

    def __init__(self, sequence_of: Callable[[str], Sequence[str]], read: Callable[[str], Picture]) -> None:
        self._sequence_of, self._read = sequence_of, read
        self._ids: Sequence[str] = []
        self._numbers: dict[str, int] = {}
        self._history, self._next = History(), 0

    def frame(self, id_: str) -> Frame:
        """Raises a UserError if this frame cannot be read. Earlier ones that cannot are passed over."""
        if not (sequence := self._sequence_of(id_)):
            return Frame.still(*self._read(id_))
        if id_ not in self._numbers:
            self._open(sequence)
        wanted, lead = self._numbers[id_], LEAD
        if self._next <= wanted <= self._next + lead:
            return self._play(self._next, wanted)[0]
        while True:
            self._history = History()
            frame, pictures = self._play(max(wanted - lead, 0), wanted)
            has_met_a_cut = frame.history < min(pictures - 1, LOOK_BACK)
            if wanted <= lead or pictures > LEAD or has_met_a_cut:
                return frame
            lead *= 4  # repeated frames took up some of the lead

    def _open(self, ids: Sequence[str]) -> None:
        self._ids, self._numbers = ids, {id_: number for number, id_ in enumerate(ids)}
        self._history, self._next = History(), 0

    def _play(self, start: int, wanted: int) -> tuple[Frame, int]:
        """The frame, and the number of different pictures up to it."""
        pictures = 0
        for number, id_ in enumerate(self._ids[start:wanted], start):
            with suppress(UserError):
                pictures += not self._history.add(*self._read(id_), number).is_repeat
        self._next = wanted + 1
        frame = self._history.add(*self._read(self._ids[wanted]), wanted)
        return frame, pictures + (not frame.is_repeat)
