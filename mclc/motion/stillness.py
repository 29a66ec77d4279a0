"""Whether the camera has stood still, from two frames' sketches. It is far quicker than registering."""

import cv2
import numpy as np

from mclc.support.compiling import compile_with, compiled

SHAKE = 0.05  # pixels; registration would call less no movement too
BEYOND_NOISE = 4.5  # deviations
LEAST_LIKENESS = 0.9  # the correlation of two views of a scene that has something to go by
SKETCH_SIDE = 200  # at the most


class Sketch:
    """The four quarters of a frame's detail. Clipped and scaled, so that neither a target nor the gain weighs much."""

    def __init__(self, detail: np.ndarray, frame_height: int) -> None:
        while max(detail.shape) > SKETCH_SIDE and min(detail.shape) > 16:
            detail = cv2.resize(detail, (detail.shape[1] // 2, detail.shape[0] // 2), interpolation=cv2.INTER_AREA)
        height, width = detail.shape[0] // 2, detail.shape[1] // 2
        quarters = detail[: 2 * height, : 2 * width].reshape(2, height, 2, width).swapaxes(1, 2).ravel()
        self._values = (quarters * np.float32(quarters.size / (cv2.norm(quarters, cv2.NORM_L1) or 1))).clip(-4, 4)
        self._quarters, self._least_shift = self._values.reshape(4, height, width), SHAKE * 2 * height / frame_height

    def resembles(self, earlier: "Sketch") -> bool:
        """Whether both show one scene, which has something to go by, in about the same place."""
        now, before = self._values, earlier._values
        return bool(np.vdot(now, before) > LEAST_LIKENESS * cv2.norm(now) * cv2.norm(before))

    def has_shifted(self, earlier: "Sketch") -> bool:
        """Whether any quarter of the scene has, by a few pixels or less."""
        pairs = zip(self._quarters, earlier._quarters, strict=True)
        return any(_has_shifted(own, theirs, self._least_shift) for own, theirs in pairs)


@compile_with(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})  # sums take many columns at a time
def _has_shifted(now: np.ndarray, before: np.ndarray, least: float) -> bool:
    """By one step of Lucas and Kanade's along each axis."""
    pull_x = pull_y = noise_x = noise_y = steep_x = steep_y = np.float32(0)
    both = now + before
    for y in range(len(now) - 2):
        for x in range(now.shape[1] - 2):
            change = now[y + 1, x + 1] - before[y + 1, x + 1]
            slope_x, slope_y = _slopes(both, y, x)
            pull_x += change * slope_x
            pull_y += change * slope_y
            noise_x += (change * slope_x) ** 2
            noise_y += (change * slope_y) ** 2
            steep_x += slope_x**2
            steep_y += slope_y**2
    along_x = abs(pull_x) > max(BEYOND_NOISE * np.sqrt(noise_x), least * steep_x)
    along_y = abs(pull_y) > max(BEYOND_NOISE * np.sqrt(noise_y), least * steep_y)
    return bool(along_x or along_y)


@compiled
def _slopes(both: np.ndarray, y: int, x: int) -> tuple[float, float]:
    """Sobel's, of the 3x3 pixels from here on."""
    falling, rising = both[y + 2, x + 2] - both[y, x], both[y, x + 2] - both[y + 2, x]
    across, down = both[y + 1, x + 2] - both[y + 1, x], both[y + 2, x + 1] - both[y, x + 1]
    return (falling + rising + across + across) / np.float32(16), (falling - rising + down + down) / np.float32(16)
