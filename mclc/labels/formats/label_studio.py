"""Label Studio's JSON, JSON-MIN and CSV exports. Coordinates are percentages of the frame."""

import json
import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any
from urllib.parse import unquote

from mclc.errors import UserError, require
from mclc.files.text import tidy
from mclc.frames.sources import Source, source_kinds
from mclc.labels import columns, geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number

Task = dict[str, Any]
_BOX = ("x", "y", "width", "height")
_UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-")


@FORMATS.register
class LabelStudio(Format):
    """One export for many frames, with places in percent of the frame."""

    title = "Label Studio"
    suffixes = (".json", ".csv")

    def owns(self, document: Document) -> bool:
        if document.path.suffix.lower() == ".csv":
            return document.table(_is_header) is not None
        is_minimal = document.mentions("annotation_id") or document.mentions("original_width")
        return is_minimal or document.mentions("data", "annotations|completions", "result")

    def read(self, document: Document, annotations: Annotations) -> None:
        for count, task in sorted(enumerate(_tasks(document), 1), key=lambda pair: _precedence(pair[1])):
            with annotations.noting(place := f"{document.path}: task {task.get('id', count)}"):
                regions = _regions(task)
                if regions is None:  # nobody has looked at it
                    continue
                name = _file_name(task, document)
                if clip := document.names.clip(name):
                    _read_video(regions, clip, place, annotations)
                    continue
                id_ = annotations.look_at(document.near(name))
                annotations.frames[id_] = {}  # the minimal forms repeat a task for each of its annotations
                height, width = annotations.names.frames[id_].shape()
                for region in regions:
                    annotations.state_size(id_, region.get("original_height"), region.get("original_width"), place)
                    annotations.mark(id_, [_read_shape(region, width, height)], place, _label(region))


def _label(region: dict[str, Any]) -> str:
    return next((value for key, value in region.items() if key.endswith("labels") and value), [""])[0]


def _read_video(regions: list[dict[str, Any]], clip: list[str], place: str, annotations: Annotations) -> None:
    annotations.frames |= {id_: {} for id_ in clip}
    height, width = annotations.names.frames[clip[0]].shape()
    for track, region in enumerate((region for region in regions if region.get("sequence")), 1):
        keys = sorted(region["sequence"], key=lambda key: number(key["frame"]))
        counts = _pictures_shown(keys, region, annotations.names.frames[clip[0]].source, len(clip))
        for (key, following), (start, stop) in zip(
            pairwise([*keys, keys[-1]]), pairwise([*counts, len(clip)]), strict=True
        ):
            for count in range(start, stop if key.get("enabled", True) else min(start + 1, stop)):
                share = (count - start) / (stop - start)
                box = {name: (1 - share) * number(key[name]) + share * number(following[name]) for name in _BOX}
                annotations.mark(
                    clip[count], [_read_shape(key | box, width, height)], place, _label(region), track=track
                )


def _pictures_shown(keys: list[dict[str, Any]], region: dict[str, Any], source: Source, length: int) -> list[int]:
    """Key frames count from 1, at the project's frame rate, which need not be the clip's."""
    frames, stated = [number(key["frame"]) - 1 for key in keys], number(region.get("framesCount") or length)
    if source.frame_rate and (rate := _project_rate(keys[-1], region, source.frame_rate)):
        stated = number(region.get("framesCount") or length * rate / source.frame_rate)
        times = (frame / rate + 1e-3 for frame in frames)  # time stamps are rounded to a millisecond
        counts = [bisect_right(range(length), time, key=lambda count: source.time(count) or 0) - 1 for time in times]
    else:
        pace = length / stated if abs(stated - length) > 1 else 1
        counts = [math.floor(frame * pace) for frame in frames]
    require(frames[0] >= 0 and frames[-1] <= stated, "a key frame is outside the clip")
    return counts


def _project_rate(key: dict[str, Any], region: dict[str, Any], clip_rate: float) -> float | None:
    """`framesCount` is the rate times `duration`, rounded. That is of the whole file, whose sound may last longer."""
    by_key = number(key["frame"]) / number(key["time"]) if key.get("time") else None
    if not (region.get("duration") and region.get("framesCount")):
        return by_key
    duration, count = number(region["duration"]), number(region["framesCount"])
    rates = (by_key, clip_rate, round(count / duration), count / duration)
    return next(rate for rate in rates if rate and abs(rate * duration - count) < 1)


def _precedence(annotation: Task) -> tuple[str, int]:
    """The one that was changed last counts. A task of the minimal forms has its annotation's dates."""
    values = {columns.key(name): str(value or "") for name, value in annotation.items() if not isinstance(value, list)}
    id_ = values.get("annotationid") or values.get("id", "")
    return values.get("updatedat") or values.get("createdat", ""), int(id_) if id_.isdecimal() else 0


def _is_header(cells: Sequence[str]) -> bool:
    return {"annotationid", "annotator"} <= {*map(columns.key, cells)}


def _tasks(document: Document) -> Iterator[Task]:
    table = document.table(_is_header) if document.path.suffix.lower() == ".csv" else None
    if table is None:
        content = document.json()
        yield from content if isinstance(content, list) else [content]
        return
    rows = [[*map(tidy, cells)] for _, cells in table.records()]
    holds_regions = {place for cells in rows for place, cell in enumerate(cells) if cell.startswith("[{")}
    for cells in rows:
        values = [json.loads(cell or "[]") if place in holds_regions else cell for place, cell in enumerate(cells)]
        yield dict(zip(map(columns.key, table.header), values, strict=False))


def _regions(task: Task) -> list[dict[str, Any]] | None:
    """Those of the task's newest annotation, each with its labels."""
    if "data" not in task:  # the minimal forms
        lists = [value for value in task.values() if isinstance(value, list)]
        found = [region for regions in lists for region in regions if isinstance(region, dict)]
        return found if found or task.get("annotation_id") or task.get("annotationid") else None
    annotations = task.get("annotations") or task.get("completions") or ()
    finished = [annotation for annotation in annotations if not annotation.get("was_cancelled")]
    if not finished:
        return None
    regions: dict[Any, dict[str, Any]] = {}
    for count, result in enumerate(sorted(finished, key=_precedence)[-1]["result"]):
        if "original_width" in result or {"x", "sequence"} & {*result.get("value", ())}:  # not choices or relations
            regions.setdefault(result.get("id", count), {}).update(result, **result["value"])  # labels may come apart
    return list(regions.values())


def _file_name(task: Task, document: Document) -> str:
    texts = [value for value in (*task.get("data", task).values(), task.get("file_upload")) if isinstance(value, str)]
    paths = [unquote(text.rpartition("?d=")[2].partition("?")[0]) for text in texts]
    paths = [path for path in paths if path.lower().endswith(tuple(source_kinds()))]
    require(paths, "it names no image")
    file_name = paths[0].rpartition("/")[2]
    spellings = [paths[0], file_name, _UPLOAD_PREFIX.sub("", file_name)]
    spellings.append(spellings[-1].replace("_", " "))  # uploading turns spaces into underscores
    return next((name for name in spellings if document.names.matches(name) or document.names.clip(name)), spellings[2])


def _read_shape(region: dict[str, Any], width: int, height: int) -> Shape:
    def in_pixels(shape: Shape) -> Shape:
        return geometry.scaled(shape, width / 100, height / 100)

    if "points" in region:
        return in_pixels(geometry.polygon(region["points"]))
    if "x" not in region:
        raise UserError("brush regions are not supported; use key points, rectangles or polygons")
    place, degrees = in_pixels(geometry.dot(region["x"], region["y"])), number(region.get("rotation") or 0)
    if "radiusX" in region:
        outline = geometry.ellipse(*(region[key] for key in ("x", "y", "radiusX", "radiusY")))
    elif "height" in region:
        outline = geometry.rectangle(*(region[key] for key in ("x", "y", "width", "height")))
    else:
        return place
    return geometry.turned(in_pixels(outline), degrees, pivot=place.places[0])
