"""YOLO: one text file a frame, and a line an object: its class, then shares of the frame.

Those are a box (centre and size), a box with keypoints, or the corners of a polygon or an oriented box. A box may have
a confidence after it, and a track's number before or after that.
"""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from mclc.errors import UserError, require
from mclc.files.text import read_text, tidy
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number

_NOT_LABELS = re.compile(r"classes|labels|readme.*|(train|val|valid|trainval|test)(_.+)?", re.IGNORECASE)
_NUMBERS = re.compile(r"\d+(\.0+)?(\s+[-+\d.,eE]+){4,}")
_OVERHANG = 0.05  # corners of an oriented box may lie a little outside the frame


class _Project(NamedTuple):
    """What data.yaml or classes.txt says."""

    classes: dict[int, str]
    keypoint_values: int = 0  # for each keypoint: 2, or 3 with its visibility


class _Reading(NamedTuple):
    """What one line may mean. Without shapes, it cannot."""

    shapes: list[Shape] | None
    track: float | None = None


@FORMATS.register
class YOLO(Format):
    """A text file for each frame, with places as shares of the frame."""

    title = "YOLO"
    suffixes = (".txt",)
    rank = 1
    is_loose = True

    def owns(self, document: Document) -> bool:
        folders = document.path.relative_to(document.root).parent.parts
        in_labels = "labels" in map(str.casefold, folders)
        if document.frame is None and (not in_labels or _NOT_LABELS.fullmatch(document.path.stem)):
            return False
        lines = [" ".join(fields) for _, fields in _lines(document)]
        is_other_format = any(re.match(r"(\S+ ){8}[^\d\s.-]|frame:", line) for line in lines)
        return not lines or any(map(_NUMBERS.fullmatch, lines)) or (in_labels and not is_other_format)

    def read(self, document: Document, annotations: Annotations) -> None:
        id_ = annotations.look_at(document.frame or document.path.stem)
        height, width = annotations.names.frames[id_].shape()
        project = _project(document.path.parent.absolute(), document.root.absolute())
        for count, fields in _lines(document):
            with annotations.noting(place := f"{document.path}:{count}"):
                require(len(fields) >= 5, "expected: class x y width height")
                category, *values = map(number, fields)
                shapes, track = _likeliest_reading(values, project)
                drawn = [geometry.scaled(shape, width, height) for shape in shapes or ()]
                name = project.classes.get(int(category), str(int(category)))
                annotations.mark(id_, drawn, place, name, track=track)


def _lines(document: Document) -> list[tuple[int, list[str]]]:
    lines = (tidy(line).partition("#")[0].split() for line in document.text.splitlines())
    return [(count, fields) for count, fields in enumerate(lines, 1) if fields]


def _likeliest_reading(values: list[float], project: _Project) -> _Reading:
    """Where several fit, it is the one that makes the smallest target."""
    first, last = values[0], values[-1]
    track_first = [_Reading(_box_with_keypoints(values[1:5], 3), first)] if first.is_integer() and values[4:] else []
    plain_box = _box_with_keypoints(values[:4], 3)
    if len(values) <= 5:  # no box has its centre on the frame's edge; and a last 1 may be a confidence
        readings = track_first or [_Reading(plain_box, last if last.is_integer() and last > 1 else None)]
    elif project.keypoint_values:
        readings = [_Reading(_box_with_keypoints(values, project.keypoint_values))]
    else:
        shapes = _box_with_keypoints(values, 3), _polygon(values), _box_with_keypoints(values, 2)
        readings = [*map(_Reading, shapes)]
        if len(values) == 6:
            readings += track_first or ([_Reading(plain_box, last)] if last.is_integer() and last else [])
    possible = [reading for reading in readings if reading.shapes is not None]
    require(possible, "YOLO coordinates are shares of the frame, from 0 to 1")
    return min(possible, key=_span)


def _box_with_keypoints(values: list[float], each: int) -> list[Shape] | None:
    (x, y, width, height), rest = values[:4], values[4:]
    keypoints = [rest[i : i + each] for i in range(0, len(rest), each)]
    if len(rest) % each or not all(0 <= share <= 1 for share in values[:4]):
        return None
    if not all(0 <= keypoint[2] <= 2 for keypoint in keypoints if each == 3):
        return None
    visible = [geometry.dot(*keypoint[:2]) for keypoint in keypoints if any(keypoint[:2]) and all(keypoint[2:])]
    return [*visible, geometry.rectangle(x - width / 2, y - height / 2, width, height)]


def _polygon(values: list[float]) -> list[Shape] | None:
    corners = values[: len(values) // 2 * 2]  # an odd one at the end is a confidence
    is_on_frame = all(-_OVERHANG <= share <= 1 + _OVERHANG for share in values)
    return [geometry.polygon(geometry.in_pairs(corners))] if is_on_frame else None


def _span(reading: _Reading) -> float:
    left, top, right, bottom = geometry.polygon(place for shape in reading.shapes or () for place in shape.places).edges
    return right - left + bottom - top


def _project(folder: Path, root: Path) -> _Project:
    """From the nearest describing file, between the labels and the root."""
    for parent in (folder, *folder.parents):
        for name in ("data.yaml", "dataset.yaml", "classes.txt", "obj.names"):
            if (path := parent / name).is_file():
                return _read_project(path, path.stat().st_mtime_ns)
        if parent == root:
            break
    return _Project({})


@lru_cache(maxsize=8)
def _read_project(path: Path, changed: int) -> _Project:
    text = read_text(path).content
    if path.suffix != ".yaml":
        return _Project(dict(enumerate(map(tidy, text.splitlines()))))
    try:
        content: dict[str, Any] = yaml.safe_load(text) or {}
        names = content.get("names") or {}
        numbered = names.items() if isinstance(names, dict) else enumerate(names)
        return _Project({int(key): str(name) for key, name in numbered}, int(content.get("kpt_shape", (0, 0))[1]))
    except (yaml.YAMLError, AttributeError, TypeError, ValueError, IndexError) as error:
        raise UserError(f"its class names in {path} cannot be read ({' '.join(str(error).split())})") from error
