"""What stands still where a fixed camera's frame is not searched. Nothing has changed there, so it is still there."""

from collections import deque
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from mclc.motion.focus import REACH
from mclc.motion.registration import is_identity
from mclc.tracking.candidates import Candidates

MOST_CHANGED = 0.5  # the share of its contrast that is new, or gone
SAME_PLACE = 3.0  # pixels
RESTING = 6  # pictures for which it must have been in that place. Over terrain, a flying one can show little change


class Standing:
    """Keeps those of the last picture's candidates that are reported and at rest, or were sure in two full looks."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._sure = np.zeros((0, 2))  # in the last full look
        self._earlier: deque[np.ndarray] = deque(maxlen=2 * RESTING)  # the places of those that seemed to stand
        self._kept: Candidates | None = None

    def see(self, candidates: Candidates, still: np.ndarray, is_reported: np.ndarray) -> None:
        """Take the next picture as `completed` gave it, the rows that stand still, and which of those are reported."""
        places, is_sure = candidates.parts.centroids[still], candidates.confidences[still] > self._threshold
        is_kept = is_sure & (_distances(places, self._sure) < SAME_PLACE)
        if is_reported.any():
            before = np.concatenate([places[:0], *islice(reversed(self._earlier), RESTING - 1, None)])
            is_kept |= is_reported & (_distances(places, before) < SAME_PLACE)
        self._earlier.append(places)
        self._kept = candidates[still[is_kept]] if is_kept.any() else None
        if candidates.focus is None:
            self._sure = places[is_sure]

    def completed(self, candidates: Candidates) -> Candidates:
        """With what stands outside their focus, in place of the parts of it that a window's rim has caught."""
        if candidates.focus is None or self._kept is None:
            return candidates
        parts, spots = self._kept.parts, np.reshape(candidates.focus, (-1, 2))
        is_in_focus = _distances(np.column_stack([parts.rows, parts.columns]), spots, np.inf) <= REACH
        unseen = self._kept[~parts.max(is_in_focus)]
        if len(candidates):
            taken = unseen.parts.mask(candidates.shape)
            candidates = candidates[~candidates.parts.max(candidates.parts.pick(taken))]
        return candidates + unseen


def stands_still(candidates: Candidates) -> np.ndarray:
    """Whether each has been there for a while, and is not what remains where something brighter has left."""
    if candidates.camera is not None and not is_identity(candidates.camera):  # then the next is searched whole
        return np.zeros(len(candidates), bool)
    changed = candidates.features["changed"]
    return (changed[:, :-1].max(axis=1) < MOST_CHANGED) & (changed.min(axis=1) > -MOST_CHANGED)


def _distances(places: np.ndarray, others: np.ndarray, norm: float = 2) -> np.ndarray:
    """From each place to the nearest of the others."""
    return KDTree(others).query(places, p=norm)[0] if len(places) and len(others) else np.full(len(places), np.inf)
