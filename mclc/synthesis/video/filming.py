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

    def __init__(self, rng: Generator, shape: tuple[int, int], is_quiet: bool = False) -> None:
        self._rng, self._shape = rng, shape
        self._grain = rng.uniform(0.1, 0.8) if rng.random() < 0.85 else rng.uniform(0.8, 1.4)  # some enlarge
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
        self._caption = Caption(rng, shape) if rng.random() < 0.06 else None
        self._veil = Veil(rng, shape) if rng.random() < 0.15 else None

    def record(self, radiance: np.ndarray, transform: np.ndarray) -> np.ndarray:
        """The 8-bit frame of a scene that is given in the present frame's place."""
        rng = self._rng
        image = cv2.warpAffine(
            radiance, transform[:2], self._shape[::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT
        )
        if self._focus_drift:  # a jerk smears one frame and not the next
            across, down = 0.1 + self._focus_drift * rng.random(2)
            image = cv2.GaussianBlur(image, (5, 5), sigmaX=across, sigmaY=down)
        if self._veil:
            image = self._veil.over(image)
        image = image + self._pattern + self._temporal * self._noise() + self._stripes(self._flicker)
        image += self._sharpening * (image - cv2.GaussianBlur(image, (0, 0), 1.5))
        if self._undershoot:  # an analogue line darkens beside what is bright
            image += self._undershoot * (image - cv2.blur(image, (11, 1), anchor=(self._lead, 0)))
        image += self._faulty * rng.uniform(0.9, 1.1)
        gain, bend = np.exp(rng.normal(0, self._gain_drift, 2) * (1, 0.5))
        frame = np.rint(255 * gain * (image.clip(0) / 255) ** bend).clip(0, 255).astype(np.uint8)
        if self._caption:
            self._caption.write(frame)
        if self._quality is None:
            return frame
        compressed = cv2.imencode(".jpg", frame, (cv2.IMWRITE_JPEG_QUALITY, self._quality))[1]
        return np.asarray(cv2.imdecode(compressed, cv2.IMREAD_GRAYSCALE))

    def _noise(self) -> np.ndarray:
        white = self._rng.standard_normal(self._shape, dtype=np.float32)
        noise = cv2.GaussianBlur(white, (5, 5), self._grain)
        return noise / noise.std()

    def _stripes(self, strongest: float) -> np.ndarray:
        columns, rows = strongest * self._rng.random(2) ** (2, 5)
        return self._rng.normal(0, columns, self._shape[1]) + self._rng.normal(0, rows, (self._shape[0], 1))

    def _shading(self) -> np.ndarray:
        """Vignetting, and the blotches of dust."""
        cells = int(log_uniform(self._rng, 2, 24))
        coarse = self._rng.normal(0, log_uniform(self._rng, 0.5, 40) / cells, (cells, cells))
        return cv2.resize(coarse, self._shape[::-1], interpolation=cv2.INTER_CUBIC)

    def _faulty_pixels(self) -> np.ndarray:
        """They have none of the optics' blur."""
        rng, faults = self._rng, np.zeros(self._shape)
        if rng.random() < 0.4:
            count = rng.integers(1, 12)
            heights = np.exp(rng.uniform(np.log(6), np.log(180), count)) * rng.choice([1, 1, 1, -1], count)
            faults[rng.integers(self._shape[0], size=count), rng.integers(self._shape[1], size=count)] = heights
        if self._quality and self._quality < 75:  # so smeared, a hot pixel could not be told from a target
            faults = -np.abs(faults)
        return faults


class Veil:
    """A wire, a twig or a drop just before the lens, or a flare within it. It is large and soft, and pans along."""

    def __init__(self, rng: Generator, shape: tuple[int, int]) -> None:
        self._rng, self._opacity = rng, np.zeros(shape, np.float32)
        y, x = np.indices(shape, dtype=np.float32)
        for _ in range(rng.choice([1, 1, 2, 3])):
            (row, column), angle = rng.uniform(0, shape), rng.uniform(0, np.pi)
            along = (x - column) * np.cos(angle) + (y - row) * np.sin(angle)
            across = (y - row) * np.cos(angle) - (x - column) * np.sin(angle) + rng.normal(0, 0.002) * along**2
            width = log_uniform(rng, 6, 40)
            length = max(width * log_uniform(rng, 1, 20), 25)
            cover = np.exp(-(np.abs(across / width) ** rng.uniform(1.5, 3)) - (along / length) ** 2)
            np.maximum(self._opacity, log_uniform(rng, 0.1, 0.55) * cover, out=self._opacity)
        self._shade = rng.uniform(200, 330) if rng.random() < 0.7 else rng.uniform(-30, 40)
        self._sway = log_uniform(rng, 0.1, 10)

    def over(self, image: np.ndarray) -> np.ndarray:
        """The scene as it shows through."""
        shift = np.column_stack([np.eye(2), self._rng.normal(0, self._sway, 2)])
        opacity = cv2.warpAffine(self._opacity, shift, image.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        return image + opacity * (self._shade - image)


class Caption:
    """Burnt-in text, whose last digits keep changing."""

    def __init__(self, rng: Generator, shape: tuple[int, int]) -> None:
        self._rng = rng
        self._text = "".join(rng.choice(list("0123456789012345:.-/ ACEFNRTmax+"), rng.integers(3, 14)))
        self._corner = int(rng.integers(-10, shape[1] - 30)), int(rng.integers(10, shape[0]))
        self._size, self._shade = log_uniform(rng, 0.3, 0.9), int(rng.choice([0, 200, 255, 255]))
        self._pace = rng.uniform(0, 0.7)

    def write(self, frame: np.ndarray) -> None:
        """Into an 8-bit frame."""
        if self._rng.random() < self._pace:
            self._text = self._text[:-2] + f"{self._rng.integers(100):02}"
        cv2.putText(frame, self._text, self._corner, cv2.FONT_HERSHEY_SIMPLEX, self._size, self._shade, 1, cv2.LINE_AA)
