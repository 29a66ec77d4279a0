"""A click: everything a person says about one target."""

import math
from dataclasses import dataclass
from typing import Literal

SizeClass = Literal["point", "spot", "extended"]
Carried = Literal["yes", "doubtful"]
CARRIED: tuple[Carried, ...] = ("yes", "doubtful")
SIZE_CLASSES: tuple[SizeClass, ...] = ("point", "spot", "extended")
LARGEST_AREA = {"point": 9, "spot": 81}
MAX_CLICKS_PER_FRAME = 10_000
MAX_TARGET_SIDE = 512

Point = tuple[int, int]  # x, y
Box = tuple[int, int, int, int]  # x0, y0, x1, y1, both ends inside


def size_class(area: float) -> SizeClass:
    """The paper's class for a target of so many pixels."""
    if area <= LARGEST_AREA["point"]:
        return "point"
    return "spot" if area <= LARGEST_AREA["spot"] else "extended"


def is_in_box(x: float, y: float, box: Box, slack: float) -> bool:
    """Whether the place lies in the box, widened by so many pixels."""
    return box[0] - slack <= x <= box[2] + slack and box[1] - slack <= y <= box[3] + slack


def nearest_pixel(coordinate: float) -> int:
    """Round half up, because round() would send 0.5 and 1.5 in opposite directions."""
    return math.floor(coordinate + 0.5)


@dataclass(frozen=True)
class Click:
    """`x` is the column and `y` the row, from 0.

    Args:
        size: The size class, if the person gave one.
        box: The first and last column and row of the target, as (x0, y0, x1, y1).
        points: Further pixels on the same target.
        outline: All the target's pixels, where a person has corrected them. No labeller is asked then.
        track: The number that its clicks in other frames of the clip share.
        carried: "yes" or "doubtful" if mclc has placed it, by following a click in another frame.
        class_name: What it is, such as "drone", if the labels say.
    """

    x: int
    y: int
    size: SizeClass | None = None
    box: Box | None = None
    points: tuple[Point, ...] = ()
    outline: tuple[Point, ...] = ()
    track: int | None = None
    carried: Carried | None = None
    class_name: str = ""

    @classmethod
    def from_box(cls, box: Box, size: SizeClass | None = None) -> "Click":
        """A click in the middle of the box."""
        x0, y0, x1, y1 = box
        return cls(nearest_pixel((x0 + x1) / 2), nearest_pixel((y0 + y1) / 2), size, box)

    @property
    def pixels(self) -> tuple[Point, ...]:
        """The clicked pixel, then the further points."""
        return ((self.x, self.y), *self.points)

    @property
    def _marks(self) -> tuple[Point, ...]:
        corners = (self.box[:2], self.box[2:]) if self.box else ()
        return (*self.pixels, *corners, *self.outline)

    @property
    def reach(self) -> int:
        """How far its box, points and outline go from (x, y), along either axis."""
        return max(max(abs(x - self.x), abs(y - self.y)) for x, y in self._marks)

    def fault(self, shape: tuple[int, ...]) -> str | None:
        """Why this click cannot belong to a frame of `shape`, if so. A box may overhang the frame."""
        height, width = shape
        if self.size is not None and self.size not in SIZE_CLASSES:
            return f"size '{self.size}' is none of {', '.join(SIZE_CLASSES)}"
        for x, y in (*self.pixels, *self.outline):
            if not (0 <= x < width and 0 <= y < height):
                return f"click x={x}, y={y} is outside the {width}x{height} frame (x is the column, from 0)"
        if self.box and not (self.box[0] <= self.x <= self.box[2] and self.box[1] <= self.y <= self.box[3]):
            return f"click x={self.x}, y={self.y} is outside its box {self.box}"
        side = max(max(axis) - min(axis) + 1 for axis in zip(*self._marks, strict=True))
        if side > MAX_TARGET_SIDE:
            return f"a target {side} pixels across is over the limit of {MAX_TARGET_SIDE}"
        return None
