"""Weighted strengthened local contrast (Han et al., GRSL 2021)."""

from dataclasses import dataclass

import numpy as np

from mclc.classical import CLASSICAL, Classical

CELL_SIDES = (5, 7, 9, 11)
LEAST_BRIGHTNESS = 1 / 9  # the authors' code divides by zero on a black surround
LEAST_SPREAD = 5


@CLASSICAL.register
@dataclass(frozen=True)
class WSLCM(Classical):
    """Local contrast, weighted by the centre's unevenness (Han et al., GRSL 2021), untrained"""

    def response(self, frame: np.ndarray) -> np.ndarray:
        from scipy import ndimage

        smooth = ndimage.correlate(frame, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="nearest")
        return np.max([_at_scale(frame, smooth, side) for side in CELL_SIDES], axis=0)


def _at_scale(frame: np.ndarray, smooth: np.ndarray, side: int) -> np.ndarray:
    from scipy import ndimage

    from mclc.classical._loops import mean_of_largest

    # Both maps reach one cell beyond the frame, so that each of the eight neighbours is only a shifted view.
    brightest = mean_of_largest(np.pad(frame, side + side // 2), side)
    unevenness = brightest - ndimage.uniform_filter(np.pad(frame, side, "edge"), side, mode="nearest")
    height, width = frame.shape
    cells = [np.s_[y : y + height, x : x + width] for y in (0, side, 2 * side) for x in (0, side, 2 * side)]
    centre = unevenness[cells.pop(4)]
    around = np.stack([unevenness[cell] for cell in cells])
    surround = np.max([brightest[cell] for cell in cells], axis=0).clip(LEAST_BRIGHTNESS)
    contrast = (smooth**2 / surround - smooth).clip(0)
    weight = centre * (centre - around.max(axis=0)).clip(0) / around.std(axis=0, ddof=1).clip(LEAST_SPREAD)
    return contrast * weight
