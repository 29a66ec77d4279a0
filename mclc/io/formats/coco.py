"""COCO: one JSON file for many frames, with keypoints or boxes."""

import math
from pathlib import Path
from typing import Any

from mclc.errors import require
from mclc.io.clicks import Click
from mclc.io.formats.book import ClickBook, box_from_edges, number


def read(path: Path, document: dict[str, Any], book: ClickBook) -> None:
    frames: dict[str, str | None] = {}
    for count, image in enumerate(document["images"], 1):
        with book.noting(place := f"{path}: image {count}"):
            key, name = _key(image["id"]), str(image["file_name"])
            require(key not in frames, f"the id {key} is used twice")
            frames[key] = None  # stays so if the frame is missing, which is reported once, here
            nearby = book.names.matches((path.parent / name).as_posix())
            frames[key] = id_ = book.look_at(nearby[0] if len(nearby) == 1 else name)
            book.state_size(id_, image.get("height"), image.get("width"), place)
    for count, annotation in enumerate(document["annotations"], 1):
        with book.noting(place := f"{path}: annotation {count}"):
            require(_key(annotation["image_id"]) in frames, f"no image has the id {annotation['image_id']}")
            if frame := frames[_key(annotation["image_id"])]:
                book.add(frame, _click(annotation), place)


def _key(image_id: Any) -> str:
    return str(image_id).strip().removesuffix(".0")


def _click(annotation: dict[str, Any]) -> Click:
    values = [number(value) for value in annotation.get("keypoints") or ()]
    require(len(values) % 3 == 0, "keypoints must come as x, y, visibility")
    points = [(math.floor(values[i]), math.floor(values[i + 1])) for i in range(0, len(values), 3) if values[i + 2] > 0]
    require(points or annotation.get("bbox"), "it has neither a visible keypoint nor a bbox")
    x, y, width, height = map(number, annotation.get("bbox") or (0, 0, 0, 0))
    require(width >= 0 and height >= 0, "the bbox has a negative width or height")
    box = box_from_edges(x, y, x + width, y + height)
    if not points:
        return Click.from_box(box)
    # Tools give a lone keypoint a box without extent, which says nothing of the target's size.
    has_box = width * height > 1 and box[0] <= points[0][0] <= box[2] and box[1] <= points[0][1] <= box[3]
    return Click(*points[0], box=box if has_box else None, points=tuple(points[1:]))
