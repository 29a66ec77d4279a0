"""How well tracks keep identities: IDF1 (Ristani et al., 2016), HOTA (Luiten et al., 2021), and CLEAR's switches.

The boxes of tiny targets seldom overlap, so a detection either hits a target by the rule of `matching`, or does not.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment


class TrackedFrame(NamedTuple):
    """One labelled frame of a sequence."""

    sequence: str
    number: int
    seconds: float  # for which it stands
    true: Sequence[int | None]  # each target's track, if the labels say
    found: Sequence[int]  # each detection's
    hits: np.ndarray  # (targets, detections)


def identity_figures(frames: Iterable[TrackedFrame]) -> dict[str, float]:
    """Plain fractions and counts. Those of identities are left out unless the labels give them."""
    sums: Counter[str] = Counter()
    for _, group in groupby(sorted(frames, key=lambda frame: frame[:2]), lambda frame: frame.sequence):
        sequence = list(group)
        sums.update(_false_tracks(sequence))
        if identities := _true_tracks(sequence):
            sums.update(_counts(identities, sequence))
    figures: dict[str, float] = {"false_tracks": sums["false_tracks"]}
    figures["false_tracks_per_hour"] = 3600 * sums["false_tracks"] / (sums["seconds"] or 1)
    if not sums["targets"]:
        return figures
    both = sums["targets"] + sums["detections"]
    return figures | {
        "idf1": 2 * sums["on_one_track"] / both,
        "identity_recall": sums["on_one_track"] / sums["targets"],
        "hota": float(np.sqrt(sums["association"] / (both - sums["matched"]))),
        "identity_switches": sums["switches"],
        "fragments": sums["fragments"],
    }


def _false_tracks(frames: list[TrackedFrame]) -> dict[str, float]:
    """Those that never hit a target."""
    found = {track for frame in frames for track in frame.found}
    hitting = {frame.found[column] for frame in frames for column in frame.hits.nonzero()[1].tolist()}
    return {"false_tracks": len(found - hitting), "seconds": sum(frame.seconds for frame in frames)}


def _true_tracks(frames: list[TrackedFrame]) -> list[list[int]] | None:
    """By the labels' own numbers. Without any, a target that is alone in consecutive frames is one track."""
    if all(track is not None for frame in frames for track in frame.true):
        return [[track for track in frame.true if track is not None] for frame in frames]
    goes_on = [bool(before.true) and now.number == before.number + 1 for before, now in pairwise(frames)]
    if any(len(frame.true) > 1 for frame in frames) or not any(goes_on):
        return None
    runs = np.cumsum([0, *np.logical_not(goes_on)]).tolist()
    return [[run] * len(frame.true) for run, frame in zip(runs, frames, strict=True)]


def _counts(identities: list[list[int]], frames: list[TrackedFrame]) -> dict[str, float]:
    rows, true_lengths = _numbered(identities)
    columns, found_lengths = _numbered([frame.found for frame in frames])
    together, shared = np.zeros((2, len(true_lengths), len(found_lengths)))
    for true, found, frame in zip(rows, columns, frames, strict=True):
        rivals = frame.hits.sum(0) + frame.hits.sum(1, keepdims=True) - frame.hits
        together[np.ix_(true, found)] += frame.hits
        shared[np.ix_(true, found)] += frame.hits / np.maximum(rivals, 1)

    lengths = true_lengths[:, None] + found_lengths
    alignment, matched = shared / (lengths - shared), np.zeros_like(shared)
    for true, found, frame in zip(rows, columns, frames, strict=True):
        targets, detections = _best_pairs(alignment[np.ix_(true, found)] * frame.hits)
        matched[true[targets], found[detections]] += 1
    return _switches_and_fragments(rows, columns, frames) | {
        "targets": int(true_lengths.sum()),
        "detections": int(found_lengths.sum()),
        "on_one_track": float(together[_best_pairs(together)].sum()),
        "matched": float(matched.sum()),
        "association": float((matched**2 / (lengths - matched)).sum()),
    }


def _switches_and_fragments(
    rows: list[np.ndarray], columns: list[np.ndarray], frames: list[TrackedFrame]
) -> dict[str, float]:
    """A switch is a change of a target's track; a fragment, each time that it is found again."""
    switches = fragments = 0
    latest: dict[int, int] = {}
    previous: dict[int, int] = {}
    for true, found, frame in zip(rows, columns, frames, strict=True):
        if not frame.hits.size:  # as TrackEval does
            continue
        goes_on = np.array([previous.get(target, -1) for target in true])[:, None] == found
        targets, detections = _best_pairs(frame.hits * (1 + 1000 * goes_on))
        pairs = dict(zip(true[targets].tolist(), found[detections].tolist(), strict=True))
        switches += sum(latest.get(target, track) != track for target, track in pairs.items())
        fragments += sum(target in latest and target not in previous for target in pairs)
        latest, previous = latest | pairs, pairs
    return {"switches": switches, "fragments": fragments}


def _numbered(tracks: Sequence[Sequence[int]]) -> tuple[list[np.ndarray], np.ndarray]:
    """Each frame's tracks, numbered from 0; and the length of each track."""
    _, numbers, lengths = np.unique([track for own in tracks for track in own], return_inverse=True, return_counts=True)
    return np.split(numbers, np.cumsum([len(own) for own in tracks])[:-1]), lengths


def _best_pairs(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = linear_sum_assignment(scores, maximize=True)
    return rows[scores[rows, columns] > 0], columns[scores[rows, columns] > 0]
