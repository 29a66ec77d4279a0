"""Which part of a track is a target, judged by all of its sightings together.

Each step adds its candidate's margin over the threshold, in logits, and a track with enough evidence is confirmed.
Clutter seldom lines up along a path, so each step of a moving track earns a bonus, and a larger one once the track is
confirmed. Clutter does stand still or drift, so a slow track has to be surer than a lone detection. One that does not
even waver has to be surer still, unless it is alone in clear sky.
"""

from collections.abc import Sequence

import numpy as np

from mclc.motion.surroundings import SPECK_TO_CLOUD
from mclc.tracking.linking import Step, Track
from mclc.tracking.rules import Rules

FIXED, STANDING, MOVING, CONFIRMED = -3.5, -0.5, 1.0, 2.0  # what a sighting earns besides its margin
IN_CLEAR_SKY = (1.0, 0.0)  # and standing there, for a speck and for what is as large as a cloud
UNSEEN = -2.0
SUREST = 3.0  # no margin counts for more, so that one detection cannot outweigh a track
LEAST_EVIDENCE = 2.0  # for each of `Rules.length` sightings
STILL, DRIFT = 2.0, 0.01  # pixels, and more for each frame, within which a track stands still
WAVER, LONG = 1.2, 48  # a track that stays within so many pixels for so many frames is fixed
FULL_PACE = 0.1  # of its own size a frame; a slower track earns a part of the bonus
PACE_WINDOW = 32  # sightings


def target_steps(track: Track, rules: Rules, length: int) -> list[Step]:
    """The steps at which the track is on a target, if any. `length` stands in for `Rules.length`."""
    steps = track.steps[: len(track.steps) - track.unseen]
    seen = [step for step in steps if step.candidate]
    if len(seen) < length:
        return []
    extent, frames = _extent(seen), steps[-1].frame - steps[0].frame
    if extent >= STILL + DRIFT * frames:
        share = min(_pace(seen) / FULL_PACE, 1)
        bonus, when_confirmed = (STANDING + share * (full - STANDING) for full in (MOVING, CONFIRMED))
    elif len(seen) >= rules.steadiness * len(steps):
        bonus = when_confirmed = _standing_bonus(seen, extent, frames)
    else:
        return []
    cost = LEAST_EVIDENCE * length
    if not _best_stretches(_scores(steps, bonus), cost):
        return []
    stretches = (steps[start:stop] for start, stop in _best_stretches(_scores(steps, when_confirmed), cost))
    return [step for stretch in stretches if _sightings(stretch) >= length for step in stretch]


def _standing_bonus(seen: Sequence[Step], extent: float, frames: int) -> float:
    if np.mean([step.candidate.surroundings.is_clear for step in seen if step.candidate]) > 0.5:
        return float(np.interp(_area(seen), SPECK_TO_CLOUD, IN_CLEAR_SKY))
    return float(np.interp(frames, (0, LONG), (STANDING, FIXED))) if extent < WAVER else STANDING


def _scores(steps: Sequence[Step], bonus: float) -> list[float]:
    most = SUREST + max(bonus, STANDING)
    return [min(step.candidate.margin + bonus, most) if step.candidate else UNSEEN for step in steps]


def _sightings(steps: Sequence[Step]) -> int:
    return sum(step.candidate is not None for step in steps)


def _extent(seen: Sequence[Step]) -> float:
    """Of its path, in pixels. By percentiles, since a centroid jumps whenever an outline changes."""
    low, high = np.percentile([step.travel for step in seen], [10, 90], axis=0)
    return float((high - low).max())


def _pace(seen: Sequence[Step]) -> float:
    """Its mean speed, in its own sizes a frame. Over a window, so that jitter cancels and circling does not."""
    window = min(PACE_WINDOW, len(seen) // 2)
    travels, frames = np.array([step.travel for step in seen]), np.array([step.frame for step in seen])
    speeds = np.linalg.norm(travels[window:] - travels[:-window], axis=1) / (frames[window:] - frames[:-window])
    return float(speeds.mean() / np.sqrt(_area(seen)))


def _area(seen: Sequence[Step]) -> float:
    return float(np.median([step.candidate.detection.area for step in seen if step.candidate]))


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
