"""What the verifier learns from: tracks as the linker makes them, with a label for each sighting."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mclc.tracking.candidates import Candidates
from mclc.tracking.kalman import Linking
from mclc.tracking.linking import Linker
from mclc.tracking.verifier import looks_of

TARGET, CLUTTER, UNKNOWN = 1, 0, -1


class Labelled(NamedTuple):
    """A frame's candidates, each with one of the three labels."""

    candidates: Candidates
    time: float
    labels: np.ndarray


class Example(NamedTuple):
    """One track, with a row for each sighting."""

    looks: np.ndarray
    paths: np.ndarray
    pictures: np.ndarray
    labels: np.ndarray
    last_picture: int  # of its clip


class Examples(NamedTuple):
    """The tracks of some clips, and their candidates that are above the threshold."""

    tracks: list[Example]
    looks: np.ndarray
    labels: np.ndarray

    @classmethod
    def joined(cls, parts: list["Examples"]) -> "Examples":
        tracks = [track for part in parts for track in part.tracks]
        return cls(
            tracks, np.concatenate([part.looks for part in parts]), np.concatenate([part.labels for part in parts])
        )


def examples_of(frames: Iterable[Labelled], linking: Linking) -> Examples:
    """From one clip, which has a frame at least."""
    linker, labels = Linker(linking), []
    looks: list[np.ndarray] = []
    sightings = defaultdict(list)
    for frame in frames:
        if frame.candidates.is_repeat and looks:
            continue
        looks.append(looks_of(frame.candidates.features).numpy())
        labels.append(frame.labels)
        for steps in linker.add(frame.candidates, frame.time):
            for track, picture, row, path in zip(*steps, strict=True):
                sightings[track].append((looks[picture][row], path, picture, labels[picture][row]))
    tracks = [Example._make([*map(np.array, zip(*rows, strict=True)), linker.picture]) for rows in sightings.values()]
    all_looks, all_labels = np.concatenate(looks), np.concatenate(labels)
    is_judged = (all_looks[:, 0] > -2) & (all_labels != UNKNOWN)
    return Examples(tracks, all_looks[is_judged], all_labels[is_judged])
