"""A training-free detector, with the interface of a trained one."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from PIL import Image

from mclc.classical import Classical
from mclc.frames.pictures import Picture, as_picture
from mclc.motion.history import Frame
from mclc.pipeline.predictor import Predictor


@dataclass
class ClassicalPredictor(Predictor):
    """It always sees the whole frame, and runs on the CPU."""

    method: Classical
    black_hot: bool = False
    palette: str = "auto"
    resize: int | None = None
    ignore: str | None = None  # as in `Preprocessing`

    def picture(self, frame: np.ndarray, name: str = "the frame") -> Picture:
        return as_picture(frame, self.black_hot, name, self.palette, self.ignore)

    @property
    def input_size(self) -> int | None:
        return self.resize

    def probability(self, frame: Frame) -> np.ndarray:
        _one_thread_of_algebra()
        pixels = frame.pixels
        if self.resize:
            source = Image.fromarray(pixels if pixels.dtype == np.uint8 else pixels.astype(np.float32))
            pixels = np.asarray(source.resize((self.resize, self.resize), Image.Resampling.BILINEAR))
        return self.method.probability(pixels)


@cache
def _one_thread_of_algebra() -> Any:
    """Limit BLAS to one thread, since each core works on a frame of its own."""
    import scipy.linalg  # noqa: F401  so that its library is loaded, and limited too
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")
