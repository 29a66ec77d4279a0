"""Clips as the verifier sees them: the starter's candidates in each frame, and the true targets."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from experiments.footage import SCENE_SIDE, Kind, footage
from mclc.datasets.base import Dataset
from mclc.frames.video.stream import Moment
from mclc.metrics.matching import BOX_MARGIN, CLICK_DISTANCE
from mclc.motion.history import Frame, History
from mclc.pipeline.predictor import Predictor, sighted
from mclc.synthesis.backgrounds import log_uniform
from mclc.tracking.candidates import Candidates
from mclc.tracking.examples import CLUTTER, LASTING, TARGET, UNKNOWN, Example, Labelled, examples_of
from mclc.tracking.kalman import Linking
from mclc.tracking.paths import STEP_ON_SENSOR, TRAVEL, compressed
from mclc.tracking.verifier import columns_of

FLIGHT = compressed(12)  # pixels of travel
HELD = compressed(0.5)  # pixels a picture
LARGE = 24  # pixels
STUCK = compressed(0.2)  # pixels a picture; a hot pixel's centroid wavers less
SPILLS, BRIDGE = columns_of("spill"), columns_of("bridge").start
FAR_SPILL, OVER_NEIGHBOUR = SPILLS.start + 1, columns_of("neighbour").start + 1
JOINED = 0.2  # a bridge, warm or cold
SURE = 0.5  # a logit


class SearchedFrame(NamedTuple):
    """`targets` has rows of a track, and the box in which a centroid hits it. It is None if nobody has looked."""

    candidates: Candidates
    moment: Moment
    targets: np.ndarray | None


def hits(targets: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(targets, places)"""
    return ((places >= targets[:, None, 1:3]) & (places <= targets[:, None, 3:5])).all(axis=2)


def generated(
    predictor: Predictor, seed: Sequence[int], scenes: Sequence[np.ndarray], kind: Kind
) -> list[SearchedFrame]:
    """`scenes` are real frames without targets, which serve as the scenery of half of the clips."""
    rng = np.random.default_rng(seed)
    backdrop = _part_of(rng, scenes[rng.integers(len(scenes))]) if len(scenes) and rng.random() < 0.5 else None
    frames, times, all_targets = footage(rng, backdrop, kind)
    boxes = []
    for tracks, places, radii in (np.split(targets, [1, 3], axis=1) for targets in all_targets):
        reach = np.maximum(radii + 1, 3)
        boxes.append(np.hstack([tracks, places - reach, places + reach]))
    return _searched(predictor, map(History().add, frames), map(Moment, range(len(times)), times), boxes)


def _part_of(rng: np.random.Generator, scene: np.ndarray) -> np.ndarray:
    side = int(log_uniform(rng, 0.4, 1) * min(scene.shape))
    top, left = rng.integers(np.subtract(scene.shape, side) + 1)
    part = scene[top : top + side, left : left + side].astype(np.float32)
    return cv2.resize(part, (SCENE_SIDE,) * 2, interpolation=cv2.INTER_CUBIC if side < SCENE_SIDE else cv2.INTER_AREA)


def real(predictor: Predictor, dataset: Dataset, name: str) -> list[SearchedFrame]:
    """One clip of a set with boxes or points."""
    ids, boxes = dataset.sequences[name], []
    for id_ in ids:
        rows = []
        for click in dataset.annotations.frames.get(id_, ()):
            box, margin = (click.box, BOX_MARGIN) if click.box else ((click.x, click.y) * 2, CLICK_DISTANCE)
            rows.append([click.track or 0, *np.add(box, [-margin, -margin, margin, margin])])
        boxes.append(np.reshape(rows, (-1, 5)) if dataset.is_clicked(id_) else None)
    moments = (Moment(number, dataset.layout.images[id_].source.time(number)) for number, id_ in enumerate(ids))
    return _searched(predictor, dataset.with_past(ids), moments, boxes)


def _searched(
    predictor: Predictor, frames: Iterable[Frame], moments: Iterable[Moment], targets: Iterable
) -> list[SearchedFrame]:
    return [
        SearchedFrame(predictor.candidates(frame, sighted(frame, predictor.probability(frame)), 0.5), moment, own)
        for frame, moment, own in zip(frames, moments, targets, strict=True)
    ]


def examples(clip: list[SearchedFrame], is_real: bool) -> list[Example]:
    """A sure thing that flies and has no label teaches nothing. In a real clip it is mostly a bird, and in a generated
    one a second hot spot on a target. Only parts are to be left out: of a large target, or joined to one.
    """
    tracks = examples_of((Labelled(frame.candidates, frame.moment.time, _labels(frame)) for frame in clip), Linking())
    sizes = [np.ptp(frame.targets[:, [1, 3]], axis=1).max(initial=0) for frame in clip if frame.targets is not None]
    for track in tracks:
        flies = track.paths[:, TRAVEL].max() > FLIGHT
        if is_real and flies and np.median(track.looks[:, 0]) > -2 and np.mean(track.labels == TARGET) < 0.1:
            track.labels[:] = UNKNOWN
        over_neighbour, bridge = np.median(track.looks[:, [OVER_NEIGHBOUR, BRIDGE]], axis=0)
        is_joined = over_neighbour < 0 and abs(bridge) > JOINED
        if not is_real and flies and len(track.labels) >= LASTING and max(sizes) < LARGE and not is_joined:
            track.labels[(track.labels == CLUTTER) & (track.looks[:, 0] > 1)] = UNKNOWN
    return tracks


def without_doubles(track: Example) -> Example:
    """A generated cloud that even the network takes for a target is a hovering one's double, and teaches nothing."""
    logit, spill = np.median(track.looks[:, [0, FAR_SPILL]], axis=0)
    is_double = len(track.labels) >= LASTING and logit > SURE and spill > 0.4
    if is_double and track.paths[:, TRAVEL].max() <= FLIGHT:
        return track._replace(labels=np.where(track.labels == CLUTTER, UNKNOWN, track.labels))
    return track


def sharpened(track: Example, share: float) -> Example:
    """With this share of its blur. Resampling leaves no generated speck as sharp as some cameras show one."""
    if np.median(track.paths[:, STEP_ON_SENSOR]) < STUCK or np.median(track.looks[:, FAR_SPILL]) > 0.25:
        return track
    looks = track.looks.copy()
    looks[:, SPILLS] *= share
    return track._replace(looks=looks)


def stays_put(track: Example) -> bool:
    """Whether it is a target that the network sees, and that hovers or is held in place by the camera."""
    is_target = len(track.labels) >= LASTING and np.mean(track.labels == TARGET) > 0.5
    is_held = np.median(track.paths[:, STEP_ON_SENSOR]) < HELD
    is_hovering = track.paths[:, TRAVEL].max() <= FLIGHT
    return bool(is_target and (is_held or is_hovering) and np.median(track.looks[:, 0]) > 0)


def _labels(frame: SearchedFrame) -> np.ndarray:
    """Each target takes the surest candidate that hits it, and of those the largest."""
    if frame.targets is None:
        return np.full(len(frame.candidates), UNKNOWN)
    features, labels = frame.candidates.features, np.full(len(frame.candidates), CLUTTER)
    merits = features["logit"].clip(max=0.5) + 0.1 * features["area"]
    for is_hit in hits(frame.targets, frame.candidates.parts.centroids):
        free = np.flatnonzero(is_hit & (labels != TARGET))
        labels[free[np.argsort(-merits[free])[:1]]] = TARGET
    return labels
