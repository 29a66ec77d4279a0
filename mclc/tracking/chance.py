"""How often a candidate turns up by chance. Among glints a link must fit closely, and in an empty sky it need not."""

from collections import deque

import numpy as np

from mclc.tracking.kalman import TRACK, joined
from mclc.tracking.likeness import likeness
from mclc.tracking.spots import SPOT_LOGIT

LEVELS = (SPOT_LOGIT + 0.5, -2, 0, 2)  # logits; only candidates between the same two are compared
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
        own_levels, their_levels = (np.digitize(table["logit"], LEVELS) for table in (candidates, recent))
        counts = np.full(len(candidates), RAREST)
        for level in np.intersect1d(own_levels, their_levels):
            theirs, is_own = recent[their_levels == level], own_levels == level
            sample = theirs[:: len(theirs) // SAMPLE + 1]
            alike = np.exp(likeness(sample, candidates[is_own][:, None])).mean(axis=1)
            counts[is_own] += alike * len(theirs) / len(self._recent)
        return np.log(counts / area)
