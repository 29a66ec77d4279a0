"""What proposes regions in large video frames: filters that find what has changed, and what stands alone.

They score each cell of 4x4 pixels by its peak, in units of the noise and clutter round it.
"""

import math

import cv2
import numpy as np

from mclc.motion.cells import CELL, cells_of
from mclc.motion.registration import quartered

STRONG = 14.0  # a score from which every spot is taken
# Of the others: the least score, and the pixels of the frame that pay for each one.
FAINT_CHANGES, FAINT_LOOKS = (4.5, 55_000), (10.0, 165_000)
MISREGISTRATION = 0.35  # of the scene's fine detail, which shows in a difference as well
FLOOR = 0.3  # of the frame's mean unrest, since compression leaves some places quite flat
LARGE = 0.7  # the weight of the scores at a quarter of the scale

Spot = tuple[int, int]  # row, column


def spots_of_interest(frame: np.ndarray, change: np.ndarray, reach: int) -> list[Spot]:
    """The likeliest places of targets. Each stands for all within `reach` pixels. `change` is the brightening."""
    changes, looks = _change_scores(frame, change), _look_scores(frame)
    spots = []
    for scores, (least, price) in ((changes, FAINT_CHANGES), (looks, FAINT_LOOKS)):
        faint_ones = math.ceil(frame.size / price)
        while True:
            _, best, _, (column, row) = cv2.minMaxLoc(scores)
            faint_ones -= best < STRONG
            if best < least or faint_ones < 0:
                break
            spots.append((CELL * row + CELL // 2, CELL * column + CELL // 2))
            covered = tuple(slice(max(cell - reach // CELL, 0), cell + reach // CELL + 1) for cell in (row, column))
            changes[covered] = looks[covered] = 0
    return spots


def _change_scores(frame: np.ndarray, change: np.ndarray) -> np.ndarray:
    edges = cells_of(_smooth(_detail(frame - change, 3))).largest
    small = _scores(change, MISREGISTRATION * edges, either_way=True)  # a cold target darkens
    return _at_either_scale(small, _scores(quartered(change), either_way=True))


def _look_scores(frame: np.ndarray) -> np.ndarray:
    cells = quartered(frame)
    background = cv2.resize(cv2.blur(cells, (3, 3)), frame.shape[::-1])
    return _at_either_scale(_scores(frame - background), _scores(_detail(cells, 15)))


def _at_either_scale(small: np.ndarray, large: np.ndarray) -> np.ndarray:
    return np.maximum(small, LARGE * cv2.resize(large, small.shape[::-1]))


def _scores(values: np.ndarray, clutter: np.ndarray | float = 0.0, either_way: bool = False) -> np.ndarray:
    cells = cells_of(_smooth(values))
    unrest = cv2.blur(cells.mean_size, (7, 7))
    return (cells.largest if either_way else cells.highest) / (unrest + FLOOR * unrest.mean() + clutter + 1e-20)


def _detail(values: np.ndarray, side: int) -> np.ndarray:
    return values - cv2.blur(values, (side, side))


def _smooth(values: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(values, (3, 3), 0.7)
