"""Linking detections into tracks by distance. The boxes of three-pixel targets do not overlap from frame to frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mclc.tracking.rules import Rules

GATE, GATE_GROWTH = 3.5, 1.0  # pixels from where a track is expected, and more for each frame unseen
STILL = 0.25  # pixels a frame
LEAST_SHARE = 0.5  # of its frames in which a moving track must be seen
_REMEMBERED = 6  # sightings, from which the velocity is taken


class Sighting(NamedTuple):
    """A detection, by its frame's number in the sequence and its own in that frame."""

    frame: int
    number: int
    place: np.ndarray  # (x, y) against the background


class Step(NamedTuple):
    """Where a track is in one frame. In a gap it is the last detection, moved."""

    track: int
    source: Sighting
    moved_by: tuple[float, float] | None = None


@dataclass
class _Track:
    sightings: list[Sighting] = field(default_factory=list)

    def expected(self, frame: int) -> np.ndarray:
        first, last = self.sightings[-_REMEMBERED:][0], self.sightings[-1]
        velocity = (last.place - first.place) / max(last.frame - first.frame, 1)
        return last.place + velocity * (frame - last.frame)

    def reach(self, frame: int, rules: Rules, is_steadied: bool) -> float:
        """A track of one sighting has no velocity yet, and shaking that could not be measured may move any."""
        unseen = frame - self.sightings[-1].frame - 1
        if len(self.sightings) == 1:
            return max(rules.speed * min(unseen + 1, 2), GATE)
        gate = max(GATE, rules.speed / 3) if is_steadied else GATE + rules.speed
        return gate + GATE_GROWTH * unseen


class Tracker:
    """Is shown a sequence's detections in order, and then says which to keep."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._offsets: list[np.ndarray] = []  # of the background in each frame
        self._is_steadied = True
        self._open: list[_Track] = []
        self._ended: list[_Track] = []

    def add(self, places: Sequence[tuple[float, float]], shift: np.ndarray | None) -> None:
        """The next frame's centroids as (x, y), and how far its background has moved since the last, if known."""
        frame = len(self._offsets)
        self._is_steadied = shift is not None
        offset = self._offsets[-1] if frame else np.zeros(2)
        self._offsets.append(offset if shift is None else offset + shift)
        free = {number: np.subtract(place, self._offsets[-1]) for number, place in enumerate(places)}
        # Established tracks choose first, so that clutter which has just appeared cannot steal their target.
        for is_established in (True, False):
            self._extend([track for track in self._open if (len(track.sightings) > 2) == is_established], free, frame)
        self._open += [_Track([Sighting(frame, number, place)]) for number, place in free.items()]
        lost = [track for track in self._open if frame - track.sightings[-1].frame > self.rules.gap]
        self._ended += [track for track in lost if len(track.sightings) > 1]
        self._open = [track for track in self._open if frame - track.sightings[-1].frame <= self.rules.gap]

    def steps(self) -> list[list[Step]]:
        """For each frame, the tracks that persist, numbered from 1 in the order they began."""
        tracks = sorted(filter(self._persists, self._ended + self._open), key=lambda track: track.sightings[0][:2])
        steps: list[list[Step]] = [[] for _ in self._offsets]
        for number, track in enumerate(tracks, 1):
            for sighting in track.sightings:
                steps[sighting.frame].append(Step(number, sighting))
            for before, after in pairwise(track.sightings):
                for frame in range(before.frame + 1, after.frame):
                    travelled = (after.place - before.place) * (frame - before.frame) / (after.frame - before.frame)
                    x, y = travelled + self._offsets[frame] - self._offsets[before.frame]
                    steps[frame].append(Step(number, before, (float(x), float(y))))
        return steps

    def _extend(self, tracks: list[_Track], free: dict[int, np.ndarray], frame: int) -> None:
        tracks = [track for track in tracks if track.sightings[-1].frame < frame]
        if not (tracks and free):
            return
        numbers, places = list(free), np.array(list(free.values()))
        offsets = places - np.array([track.expected(frame) for track in tracks])[:, None]
        reaches = np.array([[track.reach(frame, self.rules, self._is_steadied)] for track in tracks])
        costs = np.linalg.norm(offsets, axis=2) / reaches
        for row, column in zip(*linear_sum_assignment(np.minimum(costs, 1)), strict=True):
            if costs[row, column] < 1:
                tracks[row].sightings.append(Sighting(frame, numbers[column], free.pop(numbers[column])))

    def _persists(self, track: _Track) -> bool:
        """Clutter that flickers in one place soon makes a track by chance, so standing still takes more proof."""
        first, last, seen = track.sightings[0], track.sightings[-1], len(track.sightings)
        span, frames = last.frame - first.frame + 1, len(self._offsets)
        wander = np.ptp([sighting.place for sighting in track.sightings], axis=0).max()
        is_still = wander < min(STILL * span, 2 * GATE) + 1.5
        length = self.rules.length * (2 if is_still else 1)
        return seen >= min(length, (frames + 1) // 2) and seen >= span * (
            self.rules.steadiness if is_still else LEAST_SHARE
        )
