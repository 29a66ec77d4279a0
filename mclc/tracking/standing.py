"""What stands still where a fixed camera's frame is not searched. Nothing has changed there, so it is still there."""

import numpy as np
from scipy.spatial import KDTree

from mclc.motion.focus import REACH
from mclc.motion.registration import is_identity
from mclc.tracking.candidates import Candidates

MOST_CHANGED = 0.5  # the share of its contrast that is new, or gone
SAME_PLACE = 3.0  # pixels


class Standing:
    """Keeps those of the last picture's candidates that are reported, or were sure in two full looks in a row."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._sure = np.zeros((0, 2))  # in the last full look
        self._kept: Candidates | None = None

    def see(self, candidates: Candidates, still: np.ndarray, is_reported: np.ndarray) -> None:
        """Take the next picture as `completed` gave it, the rows that stand still, and which of those are reported."""
        places, is_sure = candidates.parts.centroids[still], candidates.confidences[still] > self._threshold
        is_kept = is_reported | (is_sure & (_distances(places, self._sure) < SAME_PLACE))
        self._kept = candidates[still[is_kept]] if is_kept.any() else None
        if candidates.focus is None:
            self._sure = places[is_sure]

    def completed(self, candidates: Candidates) -> Candidates:
        """With what stands outside their focus, in place of the parts of it that a window's rim has caught."""
        if candidates.focus is None or self._kept is None:
            return candidates
        spots = np.reshape(candidates.focus, (-1, 2))[:, ::-1]
        unseen = self._kept[_distances(self._kept.parts.centroids, spots) > REACH]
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


def _distances(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each place to the nearest of the others."""
    return KDTree(others).query(places)[0] if len(places) and len(others) else np.full(len(places), np.inf)
