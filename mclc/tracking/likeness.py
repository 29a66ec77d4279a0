"""Whether a candidate looks like a track. Both are records of `kalman.TRACK`."""

import math

import numpy as np

from mclc.support.compiling import compiled


@compiled
def likeness(track: np.void, candidate: np.void) -> float:
    """The log odds of one target, by size, contrast and polarity."""
    by_size = _log_odds(candidate["side"] - track["side"], 0.3 + 0.7 * math.exp(-track["side"]), 2.0)
    by_contrast = _log_odds(candidate["contrast"] - track["contrast"], 0.3, 5.0)  # it seldom leaps
    return by_size + by_contrast + _by_polarity(track, candidate)


@compiled
def likeness_if_smeared(track: np.void, candidate: np.void) -> float:
    """As `likeness`. A jerk makes a target larger and fainter, and leaves its flux as it was."""
    by_flux = _log_odds(candidate["flux"] - track["flux"], 0.2 + math.exp(-track["side"]), 2.0)
    return 2 * by_flux + _by_polarity(track, candidate)


@compiled
def _by_polarity(track: np.void, candidate: np.void) -> float:
    return -2.0 if candidate["polarity"] * track["polarity"] < 0 else 0.0


@compiled
def _log_odds(change: float, usual: float, degrees: float) -> float:
    """Of such a change in one target, against the difference between two. `degrees` are those of Student's t."""
    return 1.0 - (degrees + 1) / 2 * math.log1p((change / usual) ** 2 / degrees)
