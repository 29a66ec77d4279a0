"""In video, the network's confidence in a spot is lowered if it has not changed, or is a part of a brighter target."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit

from mclc.core.components import Component, components, label
from mclc.core.detections import logit_of
from mclc.motion.change import STILL_FROM, Change, change_of
from mclc.motion.differences import Differences
from mclc.motion.surroundings import SPECK_TO_CLOUD, Surroundings

WEIGHED_FROM = 0.12  # a weaker spot adds nothing even to a confirmed track
LEAST_CONFIDENCE = 0.05  # doubt goes no lower, so that a track can still pass through the spot
MOST_IN_CLEAR_SKY = (0.0, 2.5)  # logits of doubt, for a speck and for what is as large as a cloud
PART_GAP, PART_CONTRAST = 10, 0.5  # a wing or a tail: pixels from the engine, and the share of its contrast


class _Spot(NamedTuple):
    pixels: Component
    core: Component
    change: Change
    confidence: float


def doubt_spots(probability: np.ndarray, differences: Differences, targets_move: bool) -> None:
    """Lower their confidence in the map, in place. An outline stays whole, or goes whole.

    If `targets_move` for certain, what stands still is none. Else one may hover, so clear sky lessens the doubt.
    """
    parts = [piece for part in components(probability > WEIGHED_FROM) for piece in _pieces(part, probability)]
    spots = [_weighed(part, probability, differences, targets_move) for part in parts]
    sure = [spot for spot in spots if spot.confidence > 0.5]
    for spot in spots:
        confidence = 0 if any(_is_part(spot, whole) for whole in sure) else spot.confidence
        probability[spot.pixels] = np.minimum(probability[spot.pixels], max(confidence, LEAST_CONFIDENCE))


def _pieces(part: Component, probability: np.ndarray) -> list[Component]:
    """One for each detection in it, with the pixels nearest to that. A faint bridge may join a tail to its engine."""
    left, top, right, bottom = part.box
    within = part.rows - top, part.columns - left
    is_sure = np.zeros((bottom - top + 1, right - left + 1), bool)
    is_sure[within] = probability[part] > 0.5
    numbers, count = label(is_sure)
    if count < 2:
        return [part]
    nearest = ndimage.distance_transform_edt(~is_sure, return_distances=False, return_indices=True)
    owners = numbers[*nearest][within]
    return [Component(part.rows[owners == own], part.columns[owners == own]) for own in range(1, count + 1)]


def _weighed(part: Component, probability: np.ndarray, differences: Differences, targets_move: bool) -> _Spot:
    core, confidence = part.core(probability), float(probability[part].max())
    change = change_of(core, differences)
    doubt = change.doubt
    if targets_move and doubt > STILL_FROM:
        return _Spot(part, core, change, 0.0)  # fine-tuned weights are too sure for any doubt in logits
    if doubt and not targets_move and Surroundings(differences.frame, core).is_clear:
        doubt = min(doubt, float(np.interp(core.area, SPECK_TO_CLOUD, MOST_IN_CLEAR_SKY)))
    return _Spot(part, core, change, expit(logit_of(confidence) - doubt) if doubt else confidence)


def _is_part(spot: _Spot, whole: _Spot) -> bool:
    if spot.change.contrast >= PART_CONTRAST * whole.change.contrast:
        return False
    (x0, y0, x1, y1), (left, top, right, bottom) = spot.core.box, whole.core.box
    return max(x0 - right, left - x1, y0 - bottom, top - y1) <= PART_GAP
