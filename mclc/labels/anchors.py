"""Whether the x and y beside a width and a height are a box's corner or its centre. Only the frames can tell."""

from collections.abc import Iterable

import numpy as np

from mclc.frames.pictures import as_frame
from mclc.frames.sources import StoredFrame

AGREEMENT = 0.8
CLEAR_LEAD = 1.5


def boxes_start_at_corner(boxes: Iterable[tuple[StoredFrame, float, float, float, float]]) -> bool | None:
    """Each box votes for the reading that has a target in its middle. None if the votes do not agree."""
    votes = []
    for frame, x, y, width, height in boxes:
        pixels = as_frame(frame.read(), name=str(frame))
        as_corner = _contrast(pixels, x + width / 2, y + height / 2, width, height)
        as_centre = _contrast(pixels, x + 0.5, y + 0.5, width, height)
        votes.append(int(as_corner > CLEAR_LEAD * as_centre) - int(as_centre > CLEAR_LEAD * as_corner))
    verdict = sum(votes) / max(len(votes), 1)
    return verdict > 0 if abs(verdict) >= AGREEMENT else None


def _contrast(pixels: np.ndarray, x: float, y: float, width: float, height: float) -> float:
    """How far the middle of a box differs from its surroundings, beyond their own noise."""

    def within(share: float) -> np.ndarray:
        across, down = max(share * width, 1), max(share * height, 1)
        return pixels[max(int(y - down), 0) : int(y + down + 0.5), max(int(x - across), 0) : int(x + across + 0.5)]

    middle, around = within(0.25), within(2)
    if not middle.size:
        return 0
    level = np.median(around)
    noise = np.median(np.abs(around - level))
    return float(max(abs(middle.mean() - level) - 2 * noise, 0))
