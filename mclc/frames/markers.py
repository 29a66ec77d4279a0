"""The boxes and crosses that a camera's app draws on the hottest and the coldest spot."""

from collections.abc import Iterator

import cv2
import numpy as np

from mclc.errors import warn

SIDES = range(7, 65)  # pixels
CONTRAST = 0.25  # of the frame's range
SHARPNESS = 0.75  # of a line's contrast is gone in the next pixel; a lens blurs more
ALIKE = 0.8  # the share of a marker's pixels that must fit


def warn_of_markers(pixels: np.ndarray, name: str) -> None:
    if any(marker_places(pixels)):
        warn(
            f"{name} has burnt-in markers, such as a box or a cross. One on a target hides it, and one elsewhere may "
            "be taken for a target. Switch them off in the camera's app, or cover a fixed one with --ignore"
        )


def marker_places(pixels: np.ndarray) -> Iterator[tuple[int, int]]:
    """The x and y of each figure of thin, sharp, upright lines that looks the same after a quarter turn."""
    values = pixels.astype(np.float32)
    for hat in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT):
        thin, wide = (cv2.morphologyEx(values, hat, np.ones((side, side), np.uint8)) for side in (3, 7))
        is_drawn = ((thin > CONTRAST * np.ptp(values)) & (thin > SHARPNESS * wide)).astype(np.uint8)
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(cv2.dilate(is_drawn, np.ones((5, 5), np.uint8)))
        for label, (left, top, width, height, _) in enumerate(boxes[1:], 1):
            window = np.s_[top : top + height, left : left + width]
            if width == height and width - 4 in SIDES and _is_marker(is_drawn[window] * (labels[window] == label)):
                yield left + width // 2, top + height // 2


def _is_marker(figure: np.ndarray) -> bool:
    across, down = (cv2.morphologyEx(figure, cv2.MORPH_OPEN, np.ones(run, np.uint8)) for run in ((1, 3), (3, 1)))
    return bool(min(np.maximum(across, down).sum(), (figure & np.rot90(figure)).sum()) >= ALIKE * figure.sum())
