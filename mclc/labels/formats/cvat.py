"""CVAT's own XML, for images and for video."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from xml.etree.ElementTree import Element

from mclc.errors import UserError
from mclc.frames.names import NoSuchFrame, saved_frame_number
from mclc.labels import geometry
from mclc.labels.collection import Annotations, says_ignore
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number


@FORMATS.register
class CVAT(Format):
    """One XML file for many frames."""

    title = "CVAT"
    suffixes = (".xml",)

    def owns(self, document: Document) -> bool:
        return document.has_tag("annotations") and document.has_tag("image|track|meta")

    def read(self, document: Document, annotations: Annotations) -> None:
        root = document.xml()
        tasks, images, tracks = _tasks(document, root), root.findall("image"), root.findall("track")
        for image in images:  # some versions of CVAT begin each task's names anew
            task, count = _task_of(image, tasks), saved_frame_number(image.get("name", ""))
            task.offset = 0 if count is not None and count < task.offset else task.offset
        for image in images:
            name = image.get("name", "")
            with annotations.noting(place := f"{document.path}: image '{name}'"):
                id_ = annotations.look_at(_task_of(image, tasks).saved_frame(name) or document.near(name))
                annotations.state_size(id_, image.get("height"), image.get("width"), place)
                _add_shapes([(shape, shape) for shape in image if shape.tag != "tag"], id_, place, annotations)
        for task in tasks.values():
            if own := [track for track in tracks if _task_of(track, tasks) is task]:  # else it may not be begun
                with annotations.noting(str(document.path)):
                    _read_tracks(own, task, annotations, lists_frames=bool(images))


@dataclass
class _Task:
    """The frames of one clip that CVAT showed. In a project, frame numbers run on by `offset`."""

    document: Document
    meta: Element
    is_alone: bool
    offset: int = 0

    def stated(self, name: str) -> int | None:
        digits = re.search(r"\d+", self.meta.findtext(name) or "")
        return int(digits[0]) if digits else None

    @cached_property
    def frames(self) -> dict[int, str]:
        """By their numbers in the clip."""
        names = (self.meta.findtext(f".//{tag}") or "" for tag in ("source", "name"))
        named: list[str] = next(filter(None, map(self.document.names.sequence, names)), [])
        ids = named or (self.document.sequence if self.is_alone else [])
        saved = {number: id_ for id_ in ids if (number := saved_frame_number(id_)) is not None}
        is_saved = len(saved) == len(ids) and min(saved, default=None) == (self.stated("start_frame") or 0)
        return saved if is_saved else dict(enumerate(ids))

    @property
    def shown(self) -> range:
        stop = self.stated("stop_frame")
        last = max(self.frames, default=0) if stop is None else stop
        return range(self.stated("start_frame") or 0, last + 1, self.stated("frame_filter") or 1)

    def saved_frame(self, name: str) -> str | None:
        """The frame of the task's own clip that an image's name stands for."""
        number, source = saved_frame_number(name), self.meta.findtext(".//source") or ""
        is_of_clip = self.document.names.clip(source) or not self.document.names.matches(name)
        return self.frames.get(number - self.offset) if number is not None and is_of_clip else None


def _tasks(document: Document, root: Element) -> dict[str | None, _Task]:
    metas = root.findall("meta//task") or root.findall("meta/job")
    tasks = {meta.findtext("id"): _Task(document, meta, len(metas) == 1) for meta in metas}
    for before, task in pairwise(tasks.values()):
        if before.meta.findtext("subset") == task.meta.findtext("subset"):
            task.offset = before.offset + before.shown.start + before.shown.step * (before.stated("size") or 0)
    return tasks or {None: _Task(document, root, True)}


def _task_of(element: Element, tasks: dict[str | None, _Task]) -> _Task:
    return tasks.get(element.get("task_id")) or next(iter(tasks.values()))


def _read_tracks(tracks: list[Element], task: _Task, annotations: Annotations, lists_frames: bool) -> None:
    if not task.frames:
        raise NoSuchFrame(f"no clip or sequence folder is named {task.meta.findtext('source') or 'like this file'}")
    shapes = defaultdict(list)
    for track in tracks:
        for shape in track:
            if shape.get("outside") != "1" and shape.tag != "attribute":
                shapes[int(number(shape.get("frame"))) - task.offset].append((shape, track))
    if not lists_frames:
        for count in sorted(task.frames.keys() & {*task.shown} - _deleted_frames(tracks, task)):
            annotations.look_at(task.frames[count])
    for count, in_frame in shapes.items():
        with annotations.noting(place := f"{task.document.path}: frame {count}"):
            if count not in task.frames:
                raise UserError(f"the clip's last frame is {max(task.frames)}, and it has none of this number")
            _add_shapes(in_frame, annotations.look_at(task.frames[count]), place, annotations)


def _deleted_frames(tracks: list[Element], task: _Task) -> set[int]:
    """CVAT lists a track's shape in every frame, from a key frame to one that is `outside`. Deleted frames lack it."""
    listed, going_on, begun_before = {task.shown.start - 1, task.shown.stop}, set(), set()
    for track in tracks:
        shapes = {int(number(shape.get("frame"))) - task.offset: shape for shape in track if shape.tag != "attribute"}
        listed |= shapes.keys()
        going_on |= {count for count, shape in shapes.items() if shape.get("outside") != "1"}
        if shapes and shapes[min(shapes)].get("keyframe") == "0":
            begun_before.add(min(shapes))
    gaps = (range(last + 1, next_) for last, next_ in pairwise(sorted(listed)))
    return {count for gap in gaps if gap.start - 1 in going_on or gap.stop in begun_before for count in gap}


def _add_shapes(shapes: list[tuple[Element, Element]], id_: str, place: str, annotations: Annotations) -> None:
    """Each shape comes with the element that holds its label: itself, or its track."""
    groups: dict[str, tuple[str, int | None, list[Shape]]] = {}
    for shape, owner in shapes:
        label, group = owner.get("label", ""), owner.get("group_id", "0")
        flags = {attribute.get("name", ""): attribute.text for attribute in shape.findall("attribute")}
        drawn = _read_shapes(shape)
        track = int(number(owner.get("id"))) + 1 if owner.tag == "track" and owner.get("id") else None  # from 0 there
        if group != "0" and not says_ignore(label, flags):
            groups.setdefault(group, (label, track, []))[2].extend(drawn)
        elif shape.tag == "points":  # one shape may hold the points of many targets
            for part in drawn:
                annotations.mark(id_, [part], place, label, flags, track if len(drawn) == 1 else None)
        else:
            annotations.mark(id_, drawn, place, label, flags, track)
    for label, track, drawn in groups.values():
        annotations.mark(id_, drawn, place, label, track=track)


def _read_shapes(shape: Element) -> list[Shape]:
    def values(*keys: str) -> list[str]:
        return [shape.attrib[key] for key in keys]

    places = [pair.split(",") for pair in shape.get("points", "").split(";") if pair.strip()]
    degrees = number(shape.get("rotation", 0))
    match shape.tag:
        case "points":
            return [geometry.dot(*place) for place in places]
        case "box":
            return [geometry.turned(geometry.between_corners(*values("xtl", "ytl", "xbr", "ybr")), degrees)]
        case "ellipse":
            return [geometry.turned(geometry.ellipse(*values("cx", "cy", "rx", "ry")), degrees)]
        case "polygon":
            return [geometry.polygon(places)]
        case "polyline":
            return [geometry.stroke(places)]
        case "mask":
            return [geometry.rectangle(*values("left", "top", "width", "height"))]
        case "skeleton":
            return [dot for part in shape.findall("points") if part.get("outside") != "1" for dot in _read_shapes(part)]
    raise UserError(f"the shape '{shape.tag}' is not supported; use points, boxes or polygons")
