"""Candidates for a clicked target that the detector may know nothing of: spots that look as the clicked one does."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mclc.core.components import Components
from mclc.motion.history import Frame
from mclc.motion.registration import centred
from mclc.tracking.candidates import Candidates
from mclc.tracking.spots import SPOT_LOGIT, bright_spots

SNAP = 4  # pixels from a click to the spot that it means
FAINT = 0.4  # of the contrast that it had
LEAST_SCORE = 1.5  # lower than the tracker's, since the place and the contrast are known
SURROUNDINGS = 24  # pixels


class Look(NamedTuple):
    """As in `FEATURES`. `scale` is 1 for a speck."""

    polarity: float
    contrast: float
    scale: float

    @classmethod
    def of(cls, features: np.void) -> "Look":
        return cls(float(features["polarity"]), float(features["contrast"]), max(np.exp(features["side"]) / 6, 1))


def clicked_spot(pixels: np.ndarray, click: tuple[int, int], scale: float = 1) -> Candidates:
    """The warm or cold spot that a click means, or else the clicked pixel."""
    spots = Components.joined([_spots_near(pixels, np.array(click), SNAP * scale, sign, scale) for sign in (1, -1)])
    found = _measured(
        pixels, spots if len(spots) else Components(np.array([click[1]]), np.array([click[0]]), np.ones(1, int))
    )
    return found[found.features["contrast"].argmax(axis=0, keepdims=True)]


def with_lookalikes(
    candidates: Candidates, pixels: np.ndarray, place: np.ndarray, reach: float, look: Look
) -> Candidates:
    """The table, and each further spot near this place that has much of the target's contrast."""
    spots = _spots_near(pixels, place, reach, look.polarity, look.scale)
    found = _measured(pixels, spots[~spots.max(spots.pick(candidates.parts.mask(pixels.shape)))])
    return candidates + found[found.features["contrast"] > look.contrast + np.log(FAINT)]


def no_candidates(pixels: np.ndarray, camera: np.ndarray | None = None) -> Candidates:
    return replace(_measured(pixels, Components.of(np.zeros((1, 1), bool))), camera=camera)


def _spots_near(pixels: np.ndarray, place: np.ndarray, reach: float, polarity: float, scale: float) -> Components:
    half = int(reach + SURROUNDINGS * scale)
    ys, xs = (np.arange(-half, half + 1) + round(at) for at in place[::-1])
    window = pixels[np.ix_(ys.clip(0, pixels.shape[0] - 1), xs.clip(0, pixels.shape[1] - 1))]
    spots = bright_spots(polarity * centred(window), scale, LEAST_SCORE)
    spots = Components(spots.rows + ys[0], spots.columns + xs[0], spots.areas)
    is_inside = (
        (spots.rows >= 0) & (spots.rows < pixels.shape[0]) & (spots.columns >= 0) & (spots.columns < pixels.shape[1])
    )
    is_wanted = spots.max(is_inside) & (np.hypot(*(spots.centroids - place).T) <= reach)
    return spots[is_wanted].where(is_inside[is_wanted[spots.numbers]])


def _measured(pixels: np.ndarray, spots: Components) -> Candidates:
    return Candidates.of(Frame.still(pixels), spots, np.full(len(spots), expit(SPOT_LOGIT)))
