"""The labelled tracks of real clips, as the classifier takes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from mclc.core.clicks import Click
from mclc.core.components import Components
from mclc.core.detections import STARTER_CLASSES
from mclc.datasets.base import Dataset
from mclc.motion.history import Frame
from mclc.motion.registration import moved
from mclc.naming.windows import SIGHTING
from mclc.tracking.chips import cut_chips


class RealTrack(NamedTuple):
    clip: str
    class_name: str
    sightings: np.ndarray


def tracks_in(dataset: Dataset, clip: str, frames: Iterable[Frame] | None = None) -> list[RealTrack]:
    """Of a set whose labels are boxes, with classes and tracks. `frames` stand in for the clip's own."""
    ids, to_first = dataset.sequences[clip], np.eye(3)
    sightings = defaultdict(list)
    for number, (id_, frame) in enumerate(zip(ids, frames or dataset.with_past(ids), strict=True)):
        if frame.is_repeat:
            continue
        to_first = to_first if frame.camera is None else to_first @ frame.camera
        time = dataset.layout.images[id_].source.time(number)
        for click in dataset.annotations.frames.get(id_, ()):
            (chip,) = cut_chips(frame.pixels, *_outlined(frame.pixels, click))
            sightings[click.track, click.class_name].append((chip, time, moved(chip["place"][None], to_first)[0]))
    return [RealTrack(clip, name, np.array(rows, SIGHTING)) for (_, name), rows in sightings.items()]


def _outlined(pixels: np.ndarray, click: Click) -> tuple[np.ndarray, np.ndarray]:
    """The place and the side of what stands out in the box, as a detector would give them."""
    left, top, right, bottom = np.clip(click.box, 0, None)
    inside = pixels[top : bottom + 1, left : right + 1].astype(np.float32)
    heights = cv2.GaussianBlur(
        inside - np.median(inside, axis=1, keepdims=True) / 2 - np.median(inside) / 2, (0, 0), 0.6
    )
    parts = Components.of(heights >= 0.3 * max(heights.max(), 0))
    best = parts[parts.max(parts.pick(heights)).argmax(axis=0, keepdims=True)]
    return best.centroids + (left, top), best.sides


def few_of_each_class(tracks: Sequence[RealTrack], rng: Generator) -> tuple[list[RealTrack], list[RealTrack]]:
    """Three tracks of each class, each the longest of its clip; and the tracks of the other clips."""
    longest = {track.clip: track for track in sorted(tracks, key=lambda track: len(track.sightings))}
    shuffled = [longest[clip] for clip in rng.permutation(sorted(longest))]
    few = [track for name in STARTER_CLASSES for track in [each for each in shuffled if each.class_name == name][:3]]
    return few, [track for track in tracks if all(track.clip != each.clip for each in few)]
