"""One picture a file."""

import numpy as np

from mclc.frames.decode import decode, header_shape
from mclc.frames.sources import SOURCES, Source


@SOURCES.register
class Still(Source):
    """PNG, BMP, JPEG, PGM and WebP"""

    suffixes = (".png", ".bmp", ".jpg", ".jpeg", ".pgm", ".webp")

    def decode(self, index: int) -> np.ndarray:
        return decode(self.path)

    def shape(self, index: int) -> tuple[int, int]:
        return header_shape(self.path) or super().shape(index)
