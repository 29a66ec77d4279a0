"""How far the picture has moved between two frames, by phase correlation."""

import numpy as np
from scipy import fft, ndimage

LARGEST_SIDE = 256  # of the middle part that is compared
MOST_SHIFT = 0.2  # of that side
LEAST_PEAK = 7  # standard deviations; noise alone reaches about 4.5
_BANDWIDTH = 0.15  # cycles a pixel. Finer patterns are mostly the sensor's own, and stand still


class Camera:
    """Is shown a sequence's frames in order."""

    def __init__(self) -> None:
        self._previous: np.ndarray | None = None

    def shift(self, pixels: np.ndarray) -> np.ndarray | None:
        """(x, y) by which the background has moved since the last frame. None where that cannot be told."""
        factor = max(min(pixels.shape) // LARGEST_SIDE, 1)
        view = _shrunk(pixels, factor)
        previous, self._previous = self._previous, _spectrum(view)
        if previous is None or previous.shape != self._previous.shape or min(view.shape) < 16:
            return None
        product = self._previous * previous.conj()
        frequency = np.hypot(fft.fftfreq(len(view))[:, None], fft.rfftfreq(view.shape[1]))
        weighted = product / (np.abs(product) + 1e-12) * np.exp(-((frequency / _BANDWIDTH) ** 2))
        peak = _peak(fft.fftshift(fft.irfft2(weighted, view.shape)))
        return None if peak is None else factor * peak


def _shrunk(pixels: np.ndarray, factor: int) -> np.ndarray:
    height, width = (side // factor for side in pixels.shape)
    blocks = pixels[: height * factor, : width * factor].reshape(height, factor, width, factor)
    return blocks.mean(axis=(1, 3), dtype=np.float32)


def _spectrum(view: np.ndarray) -> np.ndarray:
    """Of the view's detail, clipped, so that a few bright targets cannot outvote a faint background."""
    detail = ndimage.uniform_filter(view, 3) - ndimage.uniform_filter(view, 15)
    limit = 2 * np.median(np.abs(detail))
    fading = np.outer(*(np.hanning(side).astype(np.float32) for side in view.shape))
    return fft.rfft2(detail.clip(-limit, limit) * fading)


def _peak(correlation: np.ndarray) -> np.ndarray | None:
    middle = np.array(correlation.shape) // 2
    reach = (MOST_SHIFT * np.array(correlation.shape)).astype(int)
    top, left = middle - reach
    near = correlation[top : top + 2 * reach[0] + 1, left : left + 2 * reach[1] + 1]
    y, x = np.add(np.unravel_index(near.argmax(), near.shape), (top, left))
    if correlation[y, x] <= LEAST_PEAK * correlation.std():
        return None
    return (
        np.array([x + _vertex(*correlation[y, x - 1 : x + 2]), y + _vertex(*correlation[y - 1 : y + 2, x])])
        - middle[::-1]
    )


def _vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three neighbours peaks."""
    bend = 2 * at - before - after
    return float(np.clip((after - before) / (2 * bend), -0.5, 0.5)) if bend > 0 else 0.0
