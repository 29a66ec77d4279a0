"""A video camera: it pans, zooms and shakes, has a pattern of its own, changes its gain, and compresses."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform


def draw_transforms(rng: Generator, side: int, lags: Sequence[int]) -> list[np.ndarray]:
    """For each lag, the 3x3 matrix from a place in the present frame to the same spot of the scene in that one."""
    pan = rng.normal(0, log_uniform(rng, 0.03, 1.5), 2)
    pan *= rng.uniform(2, 5) if rng.random() < 0.12 else 1  # to follow a near target
    shake = log_uniform(rng, 0.1, 3)
    degrees, zoom = rng.normal(0, (0.05, 0.003)) * (rng.random() < 0.25)
    transforms = []
    for lag in lags:
        matrix = np.eye(3)
        matrix[:2] = cv2.getRotationMatrix2D((side / 2, side / 2), degrees * lag, np.exp(zoom * lag))
        matrix[:2, 2] += pan * lag + rng.normal(0, shake, 2)
        transforms.append(matrix)
    return transforms


class Sensor:
    """One camera's faults. `noise` is the deviation of all that they add, in grey levels.

    A quiet one has little noise and a fixed gain, as have those that filter their own video.
    """

    def __init__(self, rng: Generator, side: int, is_quiet: bool = False) -> None:
        self._rng, self._side = rng, side
        self._grain = rng.uniform(0.1, 0.8)
        self._temporal = log_uniform(rng, 0.3, 5) if rng.random() < 0.88 else rng.uniform(5, 14)
        if is_quiet:
            self._temporal = log_uniform(rng, 0.3, 1.5)
        fixed = self._temporal * log_uniform(rng, 0.1, 1.5)
        self.noise = float(np.hypot(self._temporal, fixed))
        self._pattern = fixed * self._noise() + self._stripes(self.noise * 1.5) + self._shading()
        self._flicker = self._temporal * (rng.random() < 0.2)
        self._gain_drift = 0.001 if is_quiet else log_uniform(rng, 0.002, 0.15)
        self._focus_drift = rng.uniform(0.3, 0.8) * (rng.random() < 0.25 and not is_quiet)
        self._sharpening = log_uniform(rng, 0.2, 1.5) * (rng.random() < 0.25)
        self._undershoot = rng.uniform(0.1, 0.6) * (rng.random() < 0.15)
        self._lead = int(rng.integers(11))
        self._quality = int(rng.integers(50, 96)) if rng.random() < 0.25 else None
        self._faulty = self._faulty_pixels()

    def record(self, radiance: np.ndarray, transform: np.ndarray) -> np.ndarray:
        """The 8-bit frame of a scene that is given in the present frame's place."""
        rng = self._rng
        image = cv2.warpAffine(
            radiance, transform[:2], radiance.shape, flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
        )
        if self._focus_drift:  # a jerk smears one frame and not the next
            across, down = 0.1 + self._focus_drift * rng.random(2)
            image = cv2.GaussianBlur(image, (5, 5), sigmaX=across, sigmaY=down)
        image = image + self._pattern + self._temporal * self._noise() + self._stripes(self._flicker)
        image += self._sharpening * (image - cv2.GaussianBlur(image, (0, 0), 1.5))
        if self._undershoot:  # an analogue line darkens beside what is bright
            image += self._undershoot * (image - cv2.blur(image, (11, 1), anchor=(self._lead, 0)))
        image += self._faulty * rng.uniform(0.9, 1.1)
        gain, bend = np.exp(rng.normal(0, self._gain_drift, 2) * (1, 0.5))
        frame = np.rint(255 * gain * (image.clip(0) / 255) ** bend).clip(0, 255).astype(np.uint8)
        if self._quality is None:
            return frame
        compressed = cv2.imencode(".jpg", frame, (cv2.IMWRITE_JPEG_QUALITY, self._quality))[1]
        return np.asarray(cv2.imdecode(compressed, cv2.IMREAD_GRAYSCALE))

    def _noise(self) -> np.ndarray:
        white = self._rng.standard_normal((self._side,) * 2, dtype=np.float32)
        noise = cv2.GaussianBlur(white, (5, 5), self._grain)
        return noise / noise.std()

    def _stripes(self, strongest: float) -> np.ndarray:
        columns, rows = strongest * self._rng.random(2) ** (2, 5)
        return self._rng.normal(0, columns, self._side) + self._rng.normal(0, rows, (self._side, 1))

    def _shading(self) -> np.ndarray:
        """Vignetting, and the blotches of dust."""
        cells = int(log_uniform(self._rng, 2, 24))
        coarse = self._rng.normal(0, log_uniform(self._rng, 0.5, 40) / cells, (cells, cells))
        return cv2.resize(coarse, (self._side,) * 2, interpolation=cv2.INTER_CUBIC)

    def _faulty_pixels(self) -> np.ndarray:
        """They have none of the optics' blur."""
        faults = np.zeros((self._side,) * 2)
        if self._rng.random() < 0.25:
            rows, columns = self._rng.integers(self._side, size=(2, self._rng.integers(1, 7)))
            faults[rows, columns] = self._rng.normal(0, log_uniform(self._rng, 20, 120), len(rows))
        if self._quality:  # smeared by compression, a hot pixel could not be told from a target
            faults = -np.abs(faults)
        return faults
