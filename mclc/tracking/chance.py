"""How often a candidate turns up by chance. Among glints a link must fit closely, and in an empty sky it need not."""

import math
from collections import deque

import numpy as np

from mclc.support.compiling import compiled
from mclc.tracking.kalman import TRACK, joined
from mclc.tracking.likeness import likeness
from mclc.tracking.spots import SPOT_LOGIT

LEVELS = np.array([SPOT_LOGIT + 0.5, -2, 0, 2])  # logits; only candidates between the same two are compared
RAREST = 0.02  # chance candidates a picture
MEMORY = 10  # pictures
SAMPLE = 48  # of each level, so that the work grows in step with the candidates


class Chance:
    """Remembers the recent candidates that no track had foreseen."""

    def __init__(self) -> None:
        self._recent: deque[np.ndarray] = deque(maxlen=MEMORY)

    def add(self, unforeseen: np.ndarray) -> None:
        """Those of one more picture, as a table of `TRACK`."""
        self._recent.append(unforeseen)

    def log_density(self, candidates: np.ndarray, area: int) -> np.ndarray:
        """For each, that of chance candidates which look like it, a picture and a pixel."""
        recent = joined(np.zeros(0, TRACK), *self._recent)
        own_levels, their_levels = (LEVELS.searchsorted(table["logit"], "right") for table in (candidates, recent))
        counts = np.zeros(len(candidates))
        for level in set(own_levels.tolist()) & set(their_levels.tolist()):
            theirs = np.flatnonzero(their_levels == level)
            sample = recent.take(theirs[:: len(theirs) // SAMPLE + 1])
            _count_alike(candidates, own_levels == level, sample, len(theirs) / len(sample), counts)
        return np.log((RAREST + counts / max(len(self._recent), 1)) / area)


@compiled
def _count_alike(
    candidates: np.ndarray, is_chosen: np.ndarray, others: np.ndarray, weight: float, counts: np.ndarray
) -> None:
    for row in range(len(candidates)):
        if is_chosen[row]:
            for other in others:
                counts[row] += weight * math.exp(likeness(other, candidates[row]))
