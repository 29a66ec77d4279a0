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
LASTING = 8  # sightings; no glint lasts as long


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


def examples_of(frames: Iterable[Labelled], linking: Linking) -> list[Example]:
    """From one clip, which has a frame at least."""
    linker, labels = Linker(linking), []
    looks: list[np.ndarray] = []
    sightings = defaultdict(list)
    for frame in frames:
        if frame.candidates.is_repeat and looks:
            continue
        looks.append(looks_of(frame.candidates.features))
        labels.append(frame.labels)
        for steps in linker.add(frame.candidates, frame.time):
            for track, picture, row, path in zip(*steps, strict=True):
                sightings[track].append((looks[picture][row], path, picture, labels[picture][row]))
    return [Example._make([*map(np.array, zip(*rows, strict=True)), linker.picture]) for rows in sightings.values()]
