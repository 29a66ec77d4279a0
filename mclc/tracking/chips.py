"""A small picture of each candidate, so that its track can be named and shown without the frames."""

import cv2
import numpy as np

SIDE = 32  # cells
FULL = 100  # the value of the target's own contrast
CHIP = np.dtype(
    [
        ("pixels", "i1", (SIDE, SIDE)),  # less the ground, and with the target bright
        ("cell", "f4"),  # pixels in a cell's side
        ("middle", "f4", 2),  # of the chip, in the frame
        ("place", "f4", 2),  # this and `radius` go by brightness, so that they do not depend on the detector's outline
        ("radius", "f4"),
        ("contrast", "f4"),
    ]
)
_LARGEST = 14  # cells that a target may span
_STEPS = np.arange(SIDE) - (SIDE - 1) / 2
_GRID = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).astype(np.float32)
_DISTANCE = np.hypot(*_GRID.T)


def cut_chips(
    pixels: np.ndarray, places: np.ndarray, sides: np.ndarray, shape: tuple[int, ...] | None = None
) -> np.ndarray:
    """A record of `CHIP` for each target, given its (x, y) and its longer side in a map of this `shape`."""
    if shape and shape != pixels.shape:
        scale = np.divide(pixels.shape, shape)[::-1]
        places, sides = (places + 0.5) * scale - 0.5, sides * scale.max()
    chips = np.zeros(len(places), CHIP)
    if not len(chips):
        return chips
    chips["cell"] = cells = np.ceil(sides / _LARGEST).clip(min=1)
    corners = np.rint(places - (SIDE * cells[:, None] - 1) / 2).astype(int)
    chips["middle"] = corners + (SIDE * cells[:, None] - 1) / 2
    values = np.zeros((len(places), SIDE, SIDE), np.float32)
    for chip, corner, cell in zip(values, corners, cells.astype(int), strict=True):
        chip[:] = _reduced(pixels, corner, cell)

    reach = (sides / cells / 2 + 1.5)[:, None, None]
    is_inside = reach >= _DISTANCE
    around = np.where(is_inside | (reach + 4 < _DISTANCE), np.nan, values).reshape(len(values), SIDE * SIDE)
    heights = values - _median(around)[:, None, None]
    heights *= np.where((is_inside * heights**3).sum(axis=(1, 2), keepdims=True) < 0, -1, 1)
    chips["contrast"] = (is_inside * heights).max(axis=(1, 2)).clip(min=1e-12)
    heights /= chips["contrast"][:, None, None]
    chips["pixels"] = np.rint(FULL * heights.clip(-1.25, 1.25))

    weights = is_inside * ((heights - 0.25).clip(0) + 1e-6)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    offsets = np.tensordot(weights, _GRID, 2)
    spread = np.tensordot(weights, _DISTANCE**2, 2) - (offsets**2).sum(axis=1)
    chips["place"], chips["radius"] = chips["middle"] + cells[:, None] * offsets, cells * np.sqrt(spread + 0.5)
    return chips


def _reduced(pixels: np.ndarray, corner: np.ndarray, cell: int) -> np.ndarray:
    """Beyond the frame, its edge goes on."""
    columns, rows = (corner[:, None] + np.arange(SIDE * cell)).clip(0, np.subtract(pixels.shape[::-1], 1)[:, None])
    window = pixels[rows[:, None], columns].astype(np.float64)
    return cv2.resize(window - window[0, 0], (SIDE, SIDE), interpolation=cv2.INTER_AREA)


def _median(rows: np.ndarray) -> np.ndarray:
    """Without NaN. NumPy's own is slow on many short rows."""
    return np.sort(rows)[np.arange(len(rows)), np.count_nonzero(~np.isnan(rows), axis=1) // 2]
