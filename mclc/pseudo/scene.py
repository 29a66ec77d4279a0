"""A frame as the labellers see it: windows in 0..1, whatever its bit depth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box, Click
from mclc.frames.pictures import display_range


class Window(NamedTuple):
    """A rectangle of a frame."""

    top: int
    left: int
    bottom: int  # like `right`, one past the end
    right: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def overlaps(self, other: "Window") -> bool:
        """Whether the two share a pixel."""
        return (
            self.top < other.bottom and other.top < self.bottom and self.left < other.right and other.left < self.right
        )

    def within(self, box: Box) -> np.ndarray:
        """Which of this window's pixels lie in the box."""
        x0, y0, x1, y1 = box
        rows, columns = np.ogrid[self.slices]
        return (y0 <= rows) & (rows <= y1) & (x0 <= columns) & (columns <= x1)

    def project(self, values: np.ndarray, onto: "Window") -> np.ndarray:
        """This window's `values` as the overlapping window `onto` sees them, with zeros elsewhere."""
        shared = Window(*np.maximum(self[:2], onto[:2]), *np.minimum(self[2:], onto[2:]))
        seen = np.zeros(onto.shape, values.dtype)
        seen[shared._seen_from(onto).slices] = values[shared._seen_from(self).slices]
        return seen

    def _seen_from(self, outer: "Window") -> "Window":
        return Window(self.top - outer.top, self.left - outer.left, self.bottom - outer.top, self.right - outer.left)

    def locate(self, click: Click) -> np.ndarray:
        """The (row, column) in this window of each of the click's pixels that lies inside it."""
        inside = [(y, x) for x, y in click.pixels if self.top <= y < self.bottom and self.left <= x < self.right]
        return np.array([(y - self.top, x - self.left) for y, x in inside])


class Scene:
    """A grey frame at any depth, from which labellers cut their windows."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels

    @cached_property
    def _range(self) -> tuple[float, float]:
        return (0, 255) if self.pixels.dtype == np.uint8 else display_range(self.pixels)

    def window(self, x: int, y: int, radius: int) -> Window:
        """The square round (x, y), cut at the frame's border."""
        height, width = self.pixels.shape
        return Window(max(y - radius, 0), max(x - radius, 0), min(y + radius + 1, height), min(x + radius + 1, width))

    def grey(self, window: Window, click: Click) -> np.ndarray:
        """The window in 0..1. The frame's range ignores hot and dead pixels, but never clips the clicked target."""
        low, high = self._range
        values = self.pixels[window.slices]
        if self.pixels.dtype == np.uint8:
            return values * np.float32(1 / 255)
        clicked = self.pixels[self.window(click.x, click.y, 2).slices]
        low, high = min(low, float(clicked.min())), max(high, float(clicked.max()))
        return ((values.astype(np.float64) - low) / (high - low or 1)).clip(0, 1).astype(np.float32)
