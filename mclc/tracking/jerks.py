"""A camera's jerk over a blank sky. Registration has nothing to go by there, but all tracks leap alike."""

import numpy as np

from mclc.tracking.fitting import Fit
from mclc.tracking.kalman import PROVEN, UNSURPRISING, Linking, expected

WITNESSES, MOST_CANDIDATES = 8, 16  # so that the work does not grow with a swarm
LOOSENESS = 0.12  # of a jerk's length: its blur moves each centroid
LEAST_ODDS = 3.0  # a logarithm; one witness explains any shift, and each further one adds to this
_MISSED = -0.5  # the log odds of a witness that has no candidate


def common_shift(tracks: np.ndarray, candidates: np.ndarray, extent: float, linking: Linking) -> np.ndarray | None:
    """The (x, y) by which the proven tracks have all been displaced, if they have. Both are tables of `TRACK`."""
    if len(tracks) < 2 or len(candidates) < 2:
        return None
    is_witness = (tracks["picture"] == candidates["picture"][0] - 1) & (tracks["evidence"] > PROVEN)
    tracks = _best(tracks.compress(is_witness & (tracks["logit"] > 0)), "evidence", WITNESSES)
    candidates = _best(candidates.compress(candidates["logit"] > -2), "logit", MOST_CANDIDATES)
    if len(tracks) < 2 or len(candidates) < 2 or (candidates["logit"] > 0).sum() == MOST_CANDIDATES:
        return None
    rows, columns = np.divmod(np.arange(len(tracks) * len(candidates)), len(candidates))
    forecasts = Fit.of(tracks.take(rows), candidates.take(columns), extent, linking).forecasts.reshape(len(tracks), -1)
    if (forecasts["surprise"].min(axis=1) < UNSURPRISING).mean() > 0.5:
        return None

    by_chance = len(candidates) / extent**2
    odds_unshifted = np.log(forecasts["foreseen"] / by_chance + 1e-300).max(axis=1).clip(min=_MISSED)
    errors = candidates["place"] - expected(tracks, candidates["time"][0])[:, None]  # (tracks, candidates, 2)
    shifts = errors.reshape(-1, 2)
    spreads = (1 + (LOOSENESS**2) * (shifts**2).sum(axis=1))[:, None]
    misses = ((errors - shifts[:, None, None]) ** 2).sum(axis=3).min(axis=2)  # (shifts, tracks)
    odds = (-misses / spreads / 2 - np.log(2 * np.pi * spreads * by_chance)).clip(min=_MISSED)
    support = odds.sum(axis=1) - odds.max(axis=1)
    # Two stones may lie just as two targets do. But if one of the targets is where it should be, nothing has jerked.
    return shifts[support.argmax()] if support.max() > LEAST_ODDS + max(odds_unshifted.sum(), 0) else None


def _best(table: np.ndarray, by: str, most: int) -> np.ndarray:
    return table.take(np.argsort(-table[by], kind="stable")[:most])
