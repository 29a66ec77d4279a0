"""Spots that stand out, whatever the network makes of them.

A target that has stopped before terrain soon looks like any stone. Only its track knows better, and it needs something
to go on with. So a spot can continue a track, and never begins one.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from mclc.core.components import Components
from mclc.motion.cells import CELL, cells_of
from mclc.motion.channels import Place
from mclc.motion.registration import centred

SPOT_LOGIT = -8.0  # what a spot has in place of the network's
MOST_SPOTS = 24  # in a frame
LEAST_SCORE = 2.5  # its height, in units of the detail round it
LEAST_IN_A_WINDOW = 6.0  # no clearer ones crowd its noise out, and that would lead a faint track astray
REACH = 5  # pixels from its peak
_CELL_OFFSETS = np.argwhere(np.ones((CELL, CELL)))
_OFFSETS = np.argwhere(np.hypot(*np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1]) <= REACH) - REACH


def bright_spots(pixels: np.ndarray, scale: float = 1, least_score: float = LEAST_SCORE) -> Components:
    """The clearest, each outlined at half of its height. A `scale` above 1 is for larger ones."""
    if min(pixels.shape) <= 2 * REACH:
        return Components.none()
    smooth = cv2.GaussianBlur(centred(pixels), (2 * round(2 * scale) + 1,) * 2, 0.9 * scale)
    heights = cv2.subtract(smooth, cv2.blur(smooth, (2 * round(6 * scale) + 1,) * 2), smooth)
    peaks, _, sizes = cells_of(heights)
    detail = cv2.blur(sizes, (9, 9))
    scores = peaks / (detail + 0.5 * detail.mean() + 1e-20)
    cells = np.argwhere((scores > least_score) & (peaks == cv2.dilate(peaks, np.ones((3, 3), np.uint8))))
    if not len(cells):
        return Components.none()
    cells = cells[np.argsort(-scores[*cells.T], kind="stable")]

    in_cells = CELL * cells[:, None] + _CELL_OFFSETS
    places = in_cells[np.arange(len(cells)), heights[in_cells[..., 0], in_cells[..., 1]].argmax(axis=1)]
    places = places[((places >= REACH) & (places < np.subtract(pixels.shape, REACH))).all(axis=1)][:MOST_SPOTS]
    rows, columns = np.moveaxis(places[:, None] + _OFFSETS, -1, 0)
    is_inside = heights[rows, columns] > heights[*places.T][:, None] / 2
    return Components(rows[is_inside], columns[is_inside], is_inside.sum(axis=1))


def bright_spots_in(pixels: np.ndarray, windows: Sequence[Place]) -> Components:
    """As `bright_spots`, in these windows only. They may overlap."""
    marked = []
    for rows, columns in windows:
        spots = bright_spots(pixels[rows, columns], least_score=LEAST_IN_A_WINDOW)
        marked.append((rows.start + spots.rows) * pixels.shape[1] + columns.start + spots.columns)
    return Components.at(np.unique(np.concatenate(marked)), pixels.shape)
