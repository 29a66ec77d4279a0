"""How often a candidate turns up by chance. Among glints a link must fit closely, and in an empty sky it need not."""

from collections import deque

import numpy as np

from mclc.tracking.kalman import likeness
from mclc.tracking.spots import SPOT_LOGIT

LEVELS = (SPOT_LOGIT + 0.5, -2, 0, 2)  # logits; only candidates between the same two are compared
RAREST = 0.02  # chance candidates a picture
MEMORY = 10  # pictures
SAMPLE = 48  # of each level, so that the work grows in step with the candidates
_COMPARED = ("side", "contrast", "polarity")


class Chance:
    """Remembers the recent candidates that no track had foreseen."""

    def __init__(self) -> None:
        self._recent: deque[np.ndarray] = deque(maxlen=MEMORY)

    def add(self, unforeseen: np.ndarray) -> None:
        """Those of one more picture, as a table of `TRACK`."""
        self._recent.append(_looks(unforeseen))

    def log_density(self, candidates: np.ndarray, area: int) -> np.ndarray:
        """For each, that of chance candidates which look like it, a picture and a pixel."""
        counts = np.full(len(candidates), RAREST)
        if any(each.size for each in self._recent):
            own, recent = _looks(candidates), np.concatenate(self._recent, axis=1)
            for level in set(own[0].tolist()) & set(recent[0].tolist()):
                theirs, is_own = recent[1:, recent[0] == level], own[0] == level
                sample = theirs[:, :: theirs.shape[1] // SAMPLE + 1]
                alike = np.exp(likeness(_named(sample), _named(own[1:, is_own, None]))).mean(axis=1)
                counts[is_own] += alike * theirs.shape[1] / len(self._recent)
        return np.log(counts / area)


def _looks(table: np.ndarray) -> np.ndarray:
    """(4, n): the level, and what is compared. Whole records are slow to join."""
    return np.array([np.digitize(table["logit"], LEVELS), *(table[name] for name in _COMPARED)])


def _named(rows: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_COMPARED, rows, strict=True))
