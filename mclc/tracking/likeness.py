"""Whether a candidate looks like a track. Both are tables of `kalman.TRACK`."""

import numpy as np


def likeness(tracks: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The log odds of one target, by size, contrast and polarity."""
    by_size = _log_odds(candidates["side"] - tracks["side"], 0.3 + 0.7 * np.exp(-tracks["side"]))
    by_contrast = _log_odds(candidates["contrast"] - tracks["contrast"], 0.3, degrees=5)  # it seldom leaps
    return by_size + by_contrast + _by_polarity(tracks, candidates)


def likeness_if_smeared(tracks: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """As `likeness`. A jerk makes a target larger and fainter, and leaves its flux as it was."""
    by_flux = _log_odds(candidates["flux"] - tracks["flux"], 0.2 + np.exp(-tracks["side"]))
    return 2 * by_flux + _by_polarity(tracks, candidates)


def _by_polarity(tracks: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    return -2.0 * (candidates["polarity"] * tracks["polarity"] < 0)


def _log_odds(change: np.ndarray, usual: float | np.ndarray, degrees: int = 2) -> np.ndarray:
    """Of such a change in one target, against the difference between two. `degrees` are those of Student's t."""
    return 1.0 - (degrees + 1) / 2 * np.log1p((change / usual) ** 2 / degrees)
