"""The one rule beside the verifier: until it is tuned on a camera, it may not overrule a network that stays sure.

It holds for what stays put: a soft target that hovers measures like a cloud, and a faint one that the camera follows
like a flaw of the sensor. Logits here are relative to the threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mclc.tracking.kalman import PROVEN
from mclc.tracking.paths import EVIDENCE, TRAVEL, TRAVEL_ON_SENSOR, compressed

STRONGEST = 4.0  # logit that counts, either way
RATE = 0.12  # so that it takes seven sightings at the least
SURE, WEAKEST_TRUSTED = 0.5, -1.0  # the running mean, and a single sighting
_PROVEN = np.arcsinh(PROVEN / 10)  # as `path_features` gives it; a chain of glints fits too loosely for that
_HOVERING = compressed(12)  # pixels from where it began


@dataclass
class Trust:
    """In one track."""

    mean: float = -STRONGEST
    is_earned: bool = False

    def add(self, logit: float, path: Sequence[float]) -> None:
        """One more sighting, with its `path_features`."""
        self.mean += RATE * (min(max(logit, -STRONGEST), STRONGEST) - self.mean)
        stays_put = min(path[TRAVEL], path[TRAVEL_ON_SENSOR]) < _HOVERING
        self.is_earned = self.mean > SURE and path[EVIDENCE] > _PROVEN and stays_put
