"""Whether a spot has changed as a target does.

Real targets waver even when they hover, so most of their contrast shows in the differences, and well above the noise.
That of a lamp, a stone or a cloud does not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from mclc.core.components import Component
from mclc.motion.differences import Differences, brightening, median_of

# For each measure of `Change`: its least usual value, and the logits that each factor of e below that costs.
SHARE, STRENGTH, VISIBILITY = (0.75, 1.5), (10.0, 3.0), (0.5, 5.0)
MOST_DOUBT = 5.0
STILL_FROM = 2.5  # logits of doubt
FEWEST_EXAMPLES, RARE, COMMON = 20, 0.05, 0.15  # clicked targets, and shares of them that stand still
_MARGIN = 10  # pixels round a spot, from which its background is taken
_BLUR, _OPENING, _TINY = 0.6, np.ones((11, 11), np.uint8), 1e-20


class Change(NamedTuple):
    """How a spot differs from its past."""

    contrast: float  # in the frame's units
    share: float  # of its contrast that has changed. This does not depend on how faint it is
    strength: float  # its brightening, in units of the usual difference round it
    visibility: float  # the share of its brightening that is there to see. Where a dark thing has left, none is
    known: float  # as the last motion channel

    @property
    def doubt(self) -> float:
        """In logits. A short past says less."""
        measures = zip((self.share, self.strength, self.visibility), (SHARE, STRENGTH, VISIBILITY), strict=True)
        doubt = sum(weight * np.log(max(usual / value, 1)) for value, (usual, weight) in measures)
        return float(min(doubt, MOST_DOUBT) * np.sqrt(self.known))


def change_of(spot: Component, differences: Differences) -> Change:
    """Measured on the three longer differences."""
    x0, y0, x1, y1 = spot.box
    top, left = max(y0 - _MARGIN, 0), max(x0 - _MARGIN, 0)
    around = np.s_[top : y1 + _MARGIN + 1, left : x1 + _MARGIN + 1]
    within = np.s_[max(y0 - 1, 0) - top : y1 + 2 - top, max(x0 - 1, 0) - left : x1 + 2 - left]
    *planes, known = differences.channels(around)
    planes = [_blurred(difference) for difference in planes]
    longer = planes[1:]
    unrest = np.abs(longer).mean(axis=0)
    look = _blurred(differences.frame[around])
    contrast = cv2.morphologyEx(look, cv2.MORPH_TOPHAT, _OPENING)[within].max()
    return Change(
        contrast=float(contrast),
        share=_ratio(unrest[within].max(), contrast),
        strength=_ratio(brightening(*longer)[within].max(), _median(unrest)),
        visibility=_visibility(look[within] - _median(look), [difference[within] for difference in planes]),
        known=float(known[within].min()),
    )


def _visibility(look: np.ndarray, planes: Sequence[np.ndarray]) -> float:
    """Weighted by the oldest difference, so that the ground's texture averages out."""
    # After a pan, one earlier frame stands in for another. Counted twice, its ghost would pass the median.
    longer = planes[:-1] if np.array_equal(planes[-2], planes[-1]) else planes[1:]
    weights = np.maximum(longer[-1], 0) ** 2
    brightened = (weights * longer[-1]).sum()
    seen = max((weights * look).sum(), (weights * median_of(*longer)).sum())
    return _ratio(seen, brightened) if brightened else 1.0


def do_targets_move(clicked: Sequence[Change]) -> bool | None:
    """True if nearly all brighten as they move, False if many stand still or are dark, and None if it is unclear."""
    are_still = [change.doubt > STILL_FROM for change in clicked if change.known > 0.5]
    if are_still and np.mean(are_still) >= COMMON:
        return False
    return True if len(are_still) >= FEWEST_EXAMPLES and np.mean(are_still) < RARE else None


def _ratio(value: float, unit: float) -> float:
    return max(float(value) / (float(unit) + _TINY), _TINY)


def _median(values: np.ndarray) -> float:
    return float(np.sort(values, axis=None)[values.size // 2])


def _blurred(values: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(values, (5, 5), _BLUR)
