"""LabelMe: one JSON file a frame."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mclc.errors import UserError, require
from mclc.io.clicks import MAX_TARGET_SIDE, SIZE_CLASSES, Click
from mclc.io.formats.book import ClickBook, box_from_edges, number


def read(path: Path, document: dict[str, Any], book: ClickBook) -> None:
    # LabelMe names its file after the frame, and that outlives a stale imagePath.
    by_file = book.names.matches(path.with_suffix("").as_posix())
    id_ = book.look_at(by_file[0] if len(by_file) == 1 else document.get("imagePath") or path.stem)
    book.state_size(id_, document.get("imageHeight"), document.get("imageWidth"), str(path))
    for count, shape in enumerate(document["shapes"], 1):
        with book.noting(place := f"{path}: shape {count}"):
            for click in _clicks(shape):
                book.add(id_, click, place)


def _clicks(shape: dict[str, Any]) -> list[Click]:
    points = [(number(x), number(y)) for x, y in shape["points"]]
    require(points, "it has no points")
    kind = str(shape.get("shape_type") or "polygon").strip().casefold()
    size = next((name for name in SIZE_CLASSES if name == str(shape.get("label")).strip().casefold()), None)
    xs, ys = zip(*points, strict=True)
    if kind in ("point", "points"):
        return [Click(math.floor(x), math.floor(y), size) for x, y in points]
    if kind in ("rectangle", "polygon", "mask", "oriented_rectangle"):
        return [Click.from_box(box_from_edges(min(xs), min(ys), max(xs), max(ys)), size)]
    if kind == "circle":
        (x, y), radius = points[0], math.dist(*points)
        return [Click.from_box(box_from_edges(x - radius, y - radius, x + radius, y + radius), size)]
    if kind in ("line", "linestrip"):
        require(max(np.ptp(xs), np.ptp(ys)) <= MAX_TARGET_SIDE, f"a line is over the limit of {MAX_TARGET_SIDE} pixels")
        samples = [place for a, b in pairwise(points) for place in np.linspace(a, b, math.ceil(math.dist(a, b)) + 1)]
        stroke = list(dict.fromkeys((math.floor(x), math.floor(y)) for x, y in samples or points))
        x, y = stroke.pop(len(stroke) // 2)
        return [Click(x, y, size, points=tuple(stroke))]
    raise UserError(f"the shape type '{kind}' is not supported; use a point, rectangle or line strip")
