"""A camera's jerk over a blank sky. Registration has nothing to go by there, but all tracks leap alike."""

import numpy as np

from mclc.tracking.kalman import PROVEN, UNSURPRISING, Fit, Linking, expected

WITNESSES, MOST_CANDIDATES = 8, 16  # so that the work does not grow with a swarm
LOOSENESS = 0.12  # of a jerk's length: its blur moves each centroid
LEAST_ODDS = 3.0  # a logarithm; one witness explains any shift, and each further one adds to this
_MISSED = -0.5  # the log odds of a witness that has no candidate


def common_shift(tracks: np.ndarray, candidates: np.ndarray, extent: float, linking: Linking) -> np.ndarray | None:
    """The (x, y) by which the proven tracks have all been displaced, if they have. Both are tables of `TRACK`."""
    candidates = candidates[np.argsort(-candidates["logit"], kind="stable")[:MOST_CANDIDATES]]
    candidates = candidates[candidates["logit"] > -2]
    if len(candidates) < 2 or (candidates["logit"] > 0).sum() == MOST_CANDIDATES:
        return None
    tracks = tracks[
        (tracks["picture"] == candidates["picture"][0] - 1) & (tracks["evidence"] > PROVEN) & (tracks["logit"] > 0)
    ]
    tracks = tracks[np.argsort(-tracks["evidence"], kind="stable")[:WITNESSES]]
    if len(tracks) < 2:
        return None
    rows, columns = np.divmod(np.arange(len(tracks) * len(candidates)), len(candidates))
    fit = Fit(tracks[rows], candidates[columns], extent, linking)
    if (fit.surprise.reshape(len(tracks), -1).min(axis=1) < UNSURPRISING).mean() > 0.5:
        return None

    by_chance = len(candidates) / extent**2
    odds_unshifted = np.log(fit.foreseen / by_chance + 1e-300).reshape(len(tracks), -1).max(axis=1).clip(min=_MISSED)
    errors = candidates["place"] - expected(tracks, candidates["time"][0])[:, None]  # (tracks, candidates, 2)
    shifts = errors.reshape(-1, 2)
    spreads = (1 + (LOOSENESS**2) * (shifts**2).sum(axis=1))[:, None]
    misses = ((errors - shifts[:, None, None]) ** 2).sum(axis=3).min(axis=2)  # (shifts, tracks)
    odds = (-misses / spreads / 2 - np.log(2 * np.pi * spreads * by_chance)).clip(min=_MISSED)
    support = odds.sum(axis=1) - odds.max(axis=1)
    # Two stones may lie just as two targets do. But if one of the targets is where it should be, nothing has jerked.
    return shifts[support.argmax()] if support.max() > LEAST_ODDS + max(odds_unshifted.sum(), 0) else None
