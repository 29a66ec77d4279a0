"""Spots that stand out, whatever the network makes of them.

A target that has stopped before terrain soon looks like any stone. Only its track knows better, and it needs something
to go on with. So a spot can continue a track, and never begins one.
"""

import cv2
import numpy as np

from mclc.core.components import Components
from mclc.motion.registration import centred, quartered

SPOT_LOGIT = -8.0  # what a spot has in place of the network's
MOST_SPOTS = 24  # in a frame
LEAST_SCORE = 2.5  # its height, in units of the detail round it
REACH = 5  # pixels from its peak
_OFFSETS = np.argwhere(np.hypot(*np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1]) <= REACH) - REACH


def bright_spots(pixels: np.ndarray, scale: float = 1, least_score: float = LEAST_SCORE) -> Components:
    """The clearest, each outlined at half of its height. A `scale` above 1 is for larger ones."""
    if min(pixels.shape) <= 2 * REACH:
        return Components.of(np.zeros((1, 1), bool))
    smooth = cv2.GaussianBlur(centred(pixels), (0, 0), 0.9 * scale)
    heights = smooth - cv2.blur(smooth, (2 * round(6 * scale) + 1,) * 2)
    detail = cv2.blur(quartered(np.abs(heights)), (9, 9))
    detail = cv2.resize(detail + 0.5 * detail.mean(), heights.shape[::-1], interpolation=cv2.INTER_NEAREST)
    is_peak = heights == cv2.dilate(heights, np.ones((2 * REACH + 1,) * 2, np.uint8))
    is_peak &= heights > least_score * detail
    is_peak[:REACH] = is_peak[-REACH:] = is_peak[:, :REACH] = is_peak[:, -REACH:] = False
    peaks = np.flatnonzero(is_peak)
    peaks = peaks[np.argsort(-heights.flat[peaks] / detail.flat[peaks], kind="stable")[:MOST_SPOTS]]

    rows, columns = (
        at[:, None] + steps for at, steps in zip(np.divmod(peaks, pixels.shape[1]), _OFFSETS.T, strict=True)
    )
    is_inside = heights[rows, columns] > heights.flat[peaks][:, None] / 2
    return Components(rows[is_inside], columns[is_inside], is_inside.sum(axis=1))
