"""Bright and dark spots of one size near a place, as a difference of Gaussians."""

import cv2
import numpy as np

SCALES = (0.8, 1.3, 2, 3.5, 6)  # pixels
SURROUNDINGS = 16  # pixels, and more for a large spot
_NEARNESS = 0.3  # penalty at the full reach, so that the nearer of two look-alikes wins


class Spots:
    """Those within `reach` of `middle`, an (x, y). A bright one has a positive contrast."""

    def __init__(self, pixels: np.ndarray, middle: np.ndarray, scale: float, reach: float) -> None:
        half = int(reach + SURROUNDINGS + 4 * scale)
        xs, ys = (np.arange(-half, half + 1) + round(at) for at in middle)
        window = pixels[np.ix_(ys.clip(0, pixels.shape[0] - 1), xs.clip(0, pixels.shape[1] - 1))].astype(np.float64)
        contrasts = cv2.GaussianBlur(window, (0, 0), scale) - cv2.GaussianBlur(window, (0, 0), 2 * scale)
        places = np.stack(np.meshgrid(xs, ys), axis=-1)
        distances = np.linalg.norm(places - middle, axis=-1)
        is_near = distances <= reach + 0.5
        self.deviation = float(contrasts[distances > 3 * scale].std())
        self._places, self._contrasts = places[is_near], contrasts[is_near]
        self._weights = 1 - _NEARNESS * distances[is_near] / (reach + 0.5)

    def strongest(self) -> float:
        """Its contrast."""
        return float(self._contrasts[np.abs(self._contrasts).argmax()])

    def most_like(self, contrast: float) -> tuple[np.ndarray, float]:
        """The place and the contrast of the strongest with this sign."""
        best = (self._contrasts / contrast * self._weights).argmax()
        return self._places[best].astype(float), float(self._contrasts[best])


def best_scale(pixels: np.ndarray, place: np.ndarray) -> float:
    """That at which the spot here stands out most."""
    spots = {scale: Spots(pixels, place, scale, 2) for scale in SCALES}
    return max(SCALES, key=lambda scale: abs(spots[scale].strongest()) / (spots[scale].deviation or 1e-9))
