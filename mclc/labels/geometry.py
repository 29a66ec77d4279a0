"""What was drawn, on a plane where pixel i spans i to i + 1; and the click or the region that it means."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from mclc.core.clicks import MAX_TARGET_SIDE, Box, Click, Point, SizeClass, nearest_pixel
from mclc.errors import require

Place = tuple[float, float]  # x, y
IGNORED_RADIUS = 10  # round a point or a stroke that marks something to ignore
_THOUSANDS = re.compile(r"^(\d\d?)(?:[ '\u2019](?=\d{3}\b)|,(?=\d{3}\.)|\.(?=\d{3},))")  # a separator beyond doubt


class Shape(NamedTuple):
    """One dot, one stroke, or the outline of one area."""

    kind: Literal["dot", "stroke", "area"]
    places: tuple[Place, ...]

    @property
    def edges(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        xs, ys = zip(*self.places, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    @property
    def is_empty(self) -> bool:
        """Tools write such shapes for a slipped click, or as a placeholder in a frame without targets."""
        if not self.places:
            return True
        left, top, right, bottom = self.edges
        return self.kind == "area" and (left == right or top == bottom)


def number(value: Any) -> float:
    """A coordinate as typed, with a decimal point or comma. Anything else raises a UserError."""
    text = unicodedata.normalize("NFKC", str(value)).replace("\u2212", "-").lstrip("'")
    try:
        result = float(_THOUSANDS.sub(r"\1", text).replace(",", "."))
    except ValueError:
        result = math.nan
    require(math.isfinite(result) and "_" not in str(value), f"'{value}' is not a number")
    return result


def dot(x: Any, y: Any) -> Shape:
    """A point."""
    return Shape("dot", ((number(x), number(y)),))


def stroke(places: Iterable[Sequence[Any]]) -> Shape:
    """A line through these points."""
    return Shape("stroke", tuple((number(x), number(y)) for x, y in places))


def polygon(places: Iterable[Sequence[Any]]) -> Shape:
    """The area within these corners."""
    return Shape("area", stroke(places).places)


def in_pairs(values: Sequence[Any]) -> list[tuple[Any, Any]]:
    """x, y, x, y, ... as points."""
    require(len(values) % 2 == 0, "coordinates must come as x, y pairs")
    return list(zip(values[::2], values[1::2], strict=True))


def rectangle(x: Any, y: Any, width: Any, height: Any) -> Shape:
    """From its top left corner."""
    left, top, across, down = map(number, (x, y, width, height))
    require(across >= 0 and down >= 0, "the box has a negative width or height")
    return between_corners(left, top, left + across, top + down)


def between_corners(left: Any, top: Any, right: Any, bottom: Any) -> Shape:
    """An upright rectangle."""
    return polygon([(left, top), (right, top), (right, bottom), (left, bottom)])


def ellipse(x: Any, y: Any, radius_x: Any, radius_y: Any) -> Shape:
    """Round its centre."""
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    xs, ys = number(x) + number(radius_x) * np.cos(turn), number(y) + number(radius_y) * np.sin(turn)
    return polygon(zip(xs.round(9), ys.round(9), strict=True))


def turned(shape: Shape, degrees: float, pivot: Place | None = None) -> Shape:
    """Turned clockwise on the screen, by default about its middle."""
    if not degrees or shape.is_empty:
        return shape
    left, top, right, bottom = shape.edges
    middle = complex(*pivot) if pivot else complex(left + right, top + bottom) / 2
    turn = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    moved = [(complex(*place) - middle) * turn + middle for place in shape.places]
    return shape._replace(places=tuple((place.real, place.imag) for place in moved))


def scaled(shape: Shape, across: float, down: float) -> Shape:
    """From shares of the frame to pixels. Rounding keeps 20/64 of 64 pixels from falling into pixel 19."""
    return shape._replace(places=tuple((round(x * across, 3), round(y * down, 3)) for x, y in shape.places))


def click_of(shapes: Sequence[Shape], size: SizeClass | None = None) -> Click | None:
    """The one target that these shapes mark together. None if they are all empty."""
    shapes = [shape for shape in shapes if not shape.is_empty]
    corners = [place for shape in shapes if shape.kind == "area" for place in shape.places]
    box = _box_from_edges(*Shape("area", tuple(corners)).edges) if corners else None
    in_order = sorted(shapes, key=lambda shape: shape.kind != "dot")
    pixels = list(dict.fromkeys(pixel for shape in in_order for pixel in _pixels(shape)))
    if not pixels:
        return Click.from_box(box, size) if box else None
    x, y = pixels[0]
    # Tools give a lone keypoint a box of one pixel, which says nothing of the target's size.
    says_size = box and box[:2] != box[2:] and box[0] <= x <= box[2] and box[1] <= y <= box[3]
    return Click(x, y, size, box if says_size else None, tuple(pixels[1:]))


def region_of(shapes: Iterable[Shape], size: tuple[int, ...]) -> np.ndarray:
    """The pixels of a frame that these shapes cover."""
    canvas = Image.new("1", (size[1], size[0]))
    pen = ImageDraw.Draw(canvas)
    for shape in shapes:
        if shape.kind == "area":
            x0, y0, x1, y1 = _box_from_edges(*shape.edges)
            corners = np.floor(np.clip(shape.places, (x0, y0), (x1, y1)).clip(-(2**24), 2**24))
            pen.polygon(corners.ravel().tolist(), fill=1, outline=1)
        for x, y in _pixels(shape):
            pen.ellipse((x - IGNORED_RADIUS, y - IGNORED_RADIUS, x + IGNORED_RADIUS, y + IGNORED_RADIUS), fill=1)
    return np.asarray(canvas)


def _pixels(shape: Shape) -> list[Point]:
    """The pixels of a dot or a stroke, the middle one first."""
    if shape.kind == "area":
        return []
    left, top, right, bottom = shape.edges
    require(max(right - left, bottom - top) <= MAX_TARGET_SIDE, f"a line is over the limit of {MAX_TARGET_SIDE} pixels")
    samples = [place for start, end in pairwise(shape.places) for place in np.linspace(start, end, _steps(start, end))]
    pixels = list(dict.fromkeys((math.floor(x), math.floor(y)) for x, y in samples or shape.places))
    return [pixels.pop(len(pixels) // 2), *pixels]


def _steps(start: Place, end: Place) -> int:
    return math.ceil(math.dist(start, end)) + 1


def _box_from_edges(left: float, top: float, right: float, bottom: float) -> Box:
    """The pixels within these edges; one at least."""

    def span(start: float, end: float) -> tuple[int, int]:
        first, last = nearest_pixel(start), nearest_pixel(end) - 1
        middle = math.floor((start + end) / 2)
        return (first, last) if first <= last else (middle, middle)

    (x0, x1), (y0, y1) = span(left, right), span(top, bottom)
    return x0, y0, x1, y1
