"""How faint a generated target may be. One that nobody could find would teach a detector to guess."""

import cv2
import numpy as np

from mclc.synthesis.landscapes import strongest_rival
from mclc.synthesis.video.fixtures import ROUGH

FAINTEST_MOVING, FAINTEST_HOVERING = 5.5, 10  # grey levels


class Visibility:
    """The contrast that a target needs at each place, for a careful person to find it in the clip.

    `views` show the scene without targets: now, and at three earlier times or more.
    """

    def __init__(self, views: list[np.ndarray], roughness: np.ndarray, noise: float) -> None:
        self.scene, self._roughness, self._noise = views[0].copy(), roughness, noise
        change = views[0] - np.median(views[2:], axis=0)
        self._restlessness = cv2.dilate(np.abs(change - cv2.blur(change, (15, 15))), np.ones((13, 13), np.uint8))

    def least_contrast(self, x: int, y: int, length: float, travel: float) -> float:
        """By its looks or by its motion, whichever asks less. It has moved `travel` pixels."""
        return min(self.least_by_looks(x, y, length), self.least_by_motion(x, y, length, travel))

    def least_by_looks(self, x: int, y: int, length: float) -> float:
        margin = 4 if self._roughness[y, x] > ROUGH else 2 + length / 20
        above_noise = max(FAINTEST_HOVERING * (1 + min(length, 40) / 4), 6 * self._noise)
        return max(above_noise, margin * strongest_rival(self.scene, y, x, length))

    def least_by_motion(self, x: int, y: int, length: float, travel: float) -> float:
        if travel <= 0.5:
            return np.inf
        length = min(length, 24)  # the edge of a larger one shows its motion just as well
        shown = min(travel / (0.5 * length + 0.5), 1)  # the share of its contrast that a difference keeps
        noise = self._noise * np.clip(7 / length**0.7, 2.4, 5)
        return max(FAINTEST_MOVING * (1 + length / 10), noise, 1.5 * self._restlessness[y, x]) / shown
