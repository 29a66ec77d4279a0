"""What lies round a spot. One that stands still is clutter as a rule, unless it is alone in clear sky."""

from functools import cached_property

import numpy as np

from mclc.core.components import Component

RING = 8  # pixels wide
MOST_CLUTTER = 0.25  # of an isolated spot's contrast
SPECK_TO_CLOUD = (40, 120)  # areas. A far target may stand quite still; a large thing that does is more often a cloud


class Surroundings:
    """Keeps a copy of the frame round the spot, and not the frame."""

    def __init__(self, pixels: np.ndarray, spot: Component) -> None:
        x0, y0, x1, y1 = spot.box
        self._spot, self._halo = spot, 3 + max(x1 - x0, y1 - y0) // 2
        reach = self._halo + RING
        self._top, self._left = max(y0 - reach, 0), max(x0 - reach, 0)
        self._window = pixels[self._top : y1 + reach + 1, self._left : x1 + reach + 1].copy()

    @cached_property
    def is_clear(self) -> bool:
        """Whether nothing in a ring round the spot, such as a mast, an edge or a stone, has much of its contrast."""
        window, spot, halo = self._window.astype(np.float64), self._spot, self._halo
        x0, y0, x1, y1 = spot.box
        in_ring = np.ones(window.shape, bool)
        top, left = y0 - halo - self._top, x0 - halo - self._left
        in_ring[max(top, 0) : y1 + halo + 1 - self._top, max(left, 0) : x1 + halo + 1 - self._left] = False
        rows, columns = np.nonzero(in_ring)
        if not len(rows):
            return False
        plane = np.column_stack([np.ones(len(rows)), rows + (self._top - spot.y), columns + (self._left - spot.x)])
        sky = np.linalg.lstsq(plane.T @ plane, window[in_ring] @ plane, rcond=None)[0]
        clutter = np.sort(np.abs(window[in_ring] - plane @ sky))[round(0.995 * (len(rows) - 1))]
        peak = window[spot.rows - self._top, spot.columns - self._left].max()
        return bool(clutter < MOST_CLUTTER * (peak - sky[0]))
