"""Which part of a track is a target, judged by all of its sightings together.

Each step adds its candidate's margin over the threshold, in logits, and a track with enough evidence is confirmed.
Clutter seldom lines up along a path, so each step of a moving track earns a bonus, and a larger one once the track is
confirmed. Clutter does stay in one place, so a track that stands still has to be surer than a lone detection.
"""

from collections.abc import Sequence

import numpy as np

from mclc.tracking.linking import Step, Track
from mclc.tracking.rules import Rules

MOVING, CONFIRMED, STANDING = 1.0, 2.5, -0.5  # what a sighting earns besides its margin
UNSEEN = -2.0
SUREST = 3.0  # no margin counts for more, so that one detection cannot outweigh a track
LEAST_EVIDENCE = 2.0  # for each of `Rules.length` sightings
STILL, DRIFT = 2.0, 0.01  # pixels, and more for each frame, within which a track stands still


def target_steps(track: Track, rules: Rules, length: int) -> list[Step]:
    """The steps at which the track is on a target, if any. `length` stands in for `Rules.length`."""
    if track.sightings < length:
        return []
    steps = track.steps[: len(track.steps) - track.unseen]
    is_still = _stands_still(steps)
    if is_still and _sightings(steps) < rules.steadiness * len(steps):
        return []
    cost = LEAST_EVIDENCE * length
    if not _best_stretches(_scores(steps, STANDING if is_still else MOVING), cost):
        return []
    scores = _scores(steps, STANDING if is_still else CONFIRMED)
    stretches = (steps[start:stop] for start, stop in _best_stretches(scores, cost))
    return [step for stretch in stretches if _sightings(stretch) >= length for step in stretch]


def _scores(steps: Sequence[Step], bonus: float) -> list[float]:
    return [min(step.candidate.margin, SUREST) + bonus if step.candidate else UNSEEN for step in steps]


def _sightings(steps: Sequence[Step]) -> int:
    return sum(step.candidate is not None for step in steps)


def _stands_still(steps: Sequence[Step]) -> bool:
    """By percentiles, since a centroid jumps whenever an outline changes."""
    low, high = np.percentile([step.travel for step in steps if step.candidate], [10, 90], axis=0)
    return bool((high - low).max() < STILL + DRIFT * (steps[-1].frame - steps[0].frame))


def _best_stretches(scores: Sequence[float], cost: float) -> list[tuple[int, int]]:
    """The starts and stops of the stretches with the highest total, where each stretch costs so much (Viterbi)."""
    outside, inside = 0.0, -np.inf
    closed: list[tuple[int, int]] = []  # the best choice that has no stretch open
    before, start = closed, 0  # the best that has one, from `start`
    for number, score in enumerate(scores):
        if outside - cost > inside:
            inside, before, start = outside - cost, closed, number
        inside += score
        if inside > outside:
            outside, closed = inside, [*before, (start, number + 1)]
    return closed
