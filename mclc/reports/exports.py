"""Detections in the formats of labelling tools, so that they can be corrected there."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mclc.core.detections import Detection
from mclc.files.atomic import write_text
from mclc.frames.layouts.layout import Layout
from mclc.labels.formats.mot import CLASS_NAMES, by_number

CLASS = "target"
_SUFFIXES = {"mot": ".txt", "cvat": ".xml", "coco": ".json"}


class Searched(NamedTuple):
    """One frame's detections, without its pixels."""

    id: str
    shape: tuple[int, ...]
    detections: Sequence[Detection]


class Export(NamedTuple):
    """One clip or folder of `layout`, to be written below `folder`."""

    folder: Path
    layout: Layout
    sequence: str
    stride: int = 1  # one frame in so many was searched
    named: Sequence[str] = ()  # the classes, if detections have any

    @property
    def ids(self) -> list[str]:
        return self.layout.names.sequences[self.sequence]

    @property
    def classes(self) -> Sequence[str]:
        return self.named or [CLASS]

    def class_number(self, found: Detection) -> int:
        """From 0."""
        return self.classes.index(found.class_name or CLASS)

    def stem(self, id_: str) -> str:
        """A still's id, or what CVAT calls a clip's frame."""
        number = self.layout.images[id_].number
        return id_ if number is None else f"{self.sequence}/frame_{number:06}"

    def yolo_file(self, id_: str) -> Path:
        return self.folder / "labels" / f"{self.stem(id_)}.txt"

    def file(self, format_: str) -> Path:
        """For a format that has one for all frames."""
        return self.folder / format_ / f"{self.sequence or 'frames'}{_SUFFIXES[format_]}"

    def files(self, format_: str) -> list[Path]:
        """What a writer makes."""
        return list(map(self.yolo_file, self.ids)) if format_ == "yolo" else [self.file(format_)]


def _edges(found: Detection) -> tuple[int, int, int, int]:
    """Left, top, width and height."""
    x0, y0, x1, y1 = found.box
    return x0, y0, x1 - x0 + 1, y1 - y0 + 1


def _lines(names: Sequence[str]) -> str:
    return "".join(f"{' '.join(name.split())}\n" for name in names)


def _write_mot(export: Export, frames: list[Searched]) -> None:
    numbers, lines = {id_: number for number, id_ in by_number(export.ids).items()}, []
    for frame in frames:
        for found in frame.detections:
            left, top, width, height = _edges(found)
            confidence = max(found.confidence, 0.0001)  # 0 would mean "ignore this box"
            row = numbers[frame.id], found.track, left + 1, top + 1, width, height, f"{confidence:.4f}", -1, -1
            # In the usual column, the eighth, TrackEval refuses every class but its pedestrians.
            lines.append(",".join(map(str, (*row, export.class_number(found) + 1))) + "\n")
    write_text(export.file("mot").with_name(CLASS_NAMES), _lines(export.classes))
    write_text(export.file("mot"), "".join(lines), or_beside=True)


def _write_cvat(export: Export, frames: list[Searched]) -> None:
    numbers = {id_: number for number, id_ in enumerate(export.ids)}
    shown = range(0, len(numbers), export.stride)
    root, last = Element("annotations"), shown[-1]
    SubElement(root, "version").text = "1.1"
    task = SubElement(SubElement(root, "meta"), "task")
    settings = {"size": len(shown), "mode": "interpolation", "start_frame": 0, "stop_frame": last}
    for tag, value in (settings | {"frame_filter": f"step={shown.step}" if shown.step > 1 else ""}).items():
        SubElement(task, tag).text = str(value)
    labels = SubElement(task, "labels")
    for name in export.classes:
        SubElement(SubElement(labels, "label"), "name").text = name
    tracks: dict[int, dict[int, Detection]] = defaultdict(dict)
    for frame in frames:
        for found in frame.detections:
            tracks[found.track or 0][numbers[frame.id]] = found
    for track, sightings in tracks.items():
        name = next(iter(sightings.values())).class_name or CLASS
        element = SubElement(root, "track", id=str(track - 1), label=name, source="auto")
        for number, found in sightings.items():
            _add_box(element, number, found, is_outside=False)
            if number < last and number + shown.step not in sightings:  # or CVAT would draw the box on
                _add_box(element, number + shown.step, found, is_outside=True)
    indent(root)
    write_text(export.file("cvat"), tostring(root, "utf-8", xml_declaration=True).decode() + "\n", or_beside=True)


def _add_box(track: Element, number: int, found: Detection, is_outside: bool) -> None:
    x0, y0, x1, y1 = found.box
    values = {"frame": number, "keyframe": 1, "outside": int(is_outside), "occluded": 0}
    values |= {"xtl": x0, "ytl": y0, "xbr": x1 + 1, "ybr": y1 + 1, "z_order": 0}
    SubElement(track, "box", {name: str(value) for name, value in values.items()})


def _write_yolo(export: Export, frames: list[Searched]) -> None:
    write_text(export.folder / "labels" / "classes.txt", _lines(export.classes))
    for id_, (rows, columns), detections in frames:
        lines = []
        for found in detections:
            left, top, width, height = _edges(found)
            shares = (left + width / 2) / columns, (top + height / 2) / rows, width / columns, height / rows
            lines.append(f"{export.class_number(found)} " + " ".join(f"{share:.7f}" for share in shares) + "\n")
        write_text(export.yolo_file(id_), "".join(lines), or_beside=True)


def _write_coco(export: Export, frames: list[Searched]) -> None:
    images, annotations = [], []
    for number, (id_, (height, width), detections) in enumerate(frames, 1):
        stored = export.layout.images[id_]
        name = stored.name(id_) if stored.number is None else f"{export.stem(id_)}.png"
        images.append({"id": number, "file_name": name, "width": width, "height": height})
        for found in detections:
            box = {"image_id": number, "category_id": export.class_number(found) + 1, "bbox": _edges(found)}
            annotations.append(
                box | {"area": found.area, "iscrowd": 0, "segmentation": [], "score": round(found.confidence, 4)}
            )
    numbered = [{"id": number} | annotation for number, annotation in enumerate(annotations, 1)]
    categories = [{"id": number, "name": name} for number, name in enumerate(export.classes, 1)]
    content = {"images": images, "annotations": numbered, "categories": categories}
    write_text(export.file("coco"), json.dumps(content) + "\n", or_beside=True)


WRITERS: dict[str, Callable[[Export, list[Searched]], None]] = {
    "mot": _write_mot,
    "cvat": _write_cvat,
    "yolo": _write_yolo,
    "coco": _write_coco,
}
