"""Detections in the formats of labelling tools, so that they can be corrected there. They are written as they come."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.sax.saxutils import quoteattr

from mclc.core.detections import Detection
from mclc.files.atomic import atomic_write, write_text
from mclc.frames.layouts.layout import Layout
from mclc.labels.formats.mot import CLASS_NAMES, by_number
from mclc.pipeline.results import Result

CLASS = "target"
_SUFFIXES = {"mot": [".txt"], "cvat": [".xml"], "coco": [".json", ".results.json"]}

Add = Callable[[Result], None]


class Export(NamedTuple):
    """One clip or folder of `layout`, to be written below `folder`."""

    folder: Path
    layout: Layout
    sequence: str
    searched: Sequence[str]  # the ids of its frames that were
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

    def files(self, format_: str) -> list[Path]:
        """What a writer makes."""
        if format_ == "yolo":
            return list(map(self.yolo_file, self.searched))
        return [self.folder / format_ / f"{self.sequence or 'frames'}{suffix}" for suffix in _SUFFIXES[format_]]


def _edges(found: Detection) -> tuple[int, int, int, int]:
    """Left, top, width and height."""
    x0, y0, x1, y1 = found.box
    return x0, y0, x1 - x0 + 1, y1 - y0 + 1


def _lines(names: Sequence[str]) -> str:
    return "".join(f"{' '.join(name.split())}\n" for name in names)


@contextmanager
def _text_file(path: Path) -> Iterator[Callable[[str], Any]]:
    with atomic_write(path, durable=False) as file:
        yield lambda text: file.write(text.encode(errors="backslashreplace"))


@contextmanager
def _mot(export: Export) -> Iterator[Add]:
    numbers = {id_: number for number, id_ in by_number(export.ids).items()}

    def add(result: Result) -> None:
        for found in result.detections:
            left, top, width, height = _edges(found)
            confidence = max(found.confidence, 0.0001)  # 0 would mean "ignore this box"
            row = numbers[result.origin.id], found.track, left + 1, top + 1, width, height, f"{confidence:.4f}", -1, -1
            # In the usual column, the eighth, TrackEval refuses every class but its pedestrians.
            write(",".join(map(str, (*row, export.class_number(found) + 1))) + "\n")

    write_text(export.folder / "mot" / CLASS_NAMES, _lines(export.classes))
    with _text_file(*export.files("mot")) as write:
        yield add


@contextmanager
def _cvat(export: Export) -> Iterator[Add]:
    numbers = {id_: number for number, id_ in enumerate(export.ids)}
    first, *later = (numbers[id_] for id_ in export.searched[:2])
    shown = range(first, numbers[export.searched[-1]] + 1, later[0] - first if later else 1)
    tracks: defaultdict[int, dict[int, Detection]] = defaultdict(dict)

    def add(result: Result) -> None:
        for found in result.detections:
            tracks[found.track or 0][numbers[result.origin.id]] = found
        for track in sorted(tracks.keys() & result.ended):
            write(_cvat_track(track, tracks.pop(track), shown))

    with _text_file(*export.files("cvat")) as write:
        write("<?xml version='1.0' encoding='utf-8'?>\n<annotations>\n  <version>1.1</version>\n")
        write(_cvat_meta(shown, export.classes))
        yield add
        write("".join(_cvat_track(track, sightings, shown) for track, sightings in tracks.items()) + "</annotations>\n")


def _cvat_meta(shown: range, classes: Sequence[str]) -> str:
    task = SubElement(meta := Element("meta"), "task")
    settings = {"size": len(shown), "mode": "interpolation", "start_frame": shown[0], "stop_frame": shown[-1]}
    for tag, value in (settings | {"frame_filter": f"step={shown.step}" if shown.step > 1 else ""}).items():
        SubElement(task, tag).text = str(value)
    labels = SubElement(task, "labels")
    for name in classes:
        SubElement(SubElement(labels, "label"), "name").text = name
    indent(meta, level=1)
    return f"  {tostring(meta, 'unicode')}\n"


def _cvat_track(track: int, sightings: dict[int, Detection], shown: range) -> str:
    name = next(iter(sightings.values())).class_name or CLASS
    lines = [f'  <track id="{track - 1}" label={quoteattr(name)} source="auto">']
    for number, found in sightings.items():
        x0, y0, x1, y1 = found.box
        rest = f'keyframe="1" occluded="0" xtl="{x0}" ytl="{y0}" xbr="{x1 + 1}" ybr="{y1 + 1}" z_order="0" />'
        lines.append(f'    <box frame="{number}" outside="0" {rest}')
        if number + shown.step in shown and number + shown.step not in sightings:  # or CVAT would draw the box on
            lines.append(f'    <box frame="{number + shown.step}" outside="1" {rest}')
    return "\n".join([*lines, "  </track>\n"])


@contextmanager
def _yolo(export: Export) -> Iterator[Add]:
    def add(result: Result) -> None:
        rows, columns = result.origin.shape
        with _text_file(export.yolo_file(result.origin.id)) as write:
            for found in result.detections:
                left, top, width, height = _edges(found)
                shares = (left + width / 2) / columns, (top + height / 2) / rows, width / columns, height / rows
                write(f"{export.class_number(found)} " + " ".join(f"{share:.7f}" for share in shares) + "\n")

    write_text(export.folder / "labels" / "classes.txt", _lines(export.classes))
    yield add


@contextmanager
def _coco(export: Export) -> Iterator[Add]:
    """A data set, for labelling tools, and the bare list of its annotations, which is what scoring takes."""
    images: list[dict[str, Any]] = []
    count = 0

    def add(result: Result) -> None:
        nonlocal count
        id_, (rows, columns) = result.origin.id, result.origin.shape
        name = result.name if export.layout.images[id_].number is None else f"{export.stem(id_)}.png"
        images.append({"id": len(images) + 1, "file_name": name, "width": columns, "height": rows})
        for found in result.detections:
            count += 1
            text = ", " * (count > 1) + json.dumps(_coco_annotation(found, count, len(images), export))
            write(text)
            write_results(text)

    data_set, results = export.files("coco")
    with _text_file(data_set) as write, _text_file(results) as write_results:
        write('{"info": {}, "annotations": [')
        write_results("[")
        yield add
        categories = [{"id": number, "name": name} for number, name in enumerate(export.classes, 1)]
        write(f'], "images": {json.dumps(images)}, "categories": {json.dumps(categories)}}}\n')
        write_results("]\n")


def _coco_annotation(found: Detection, number: int, image: int, export: Export) -> dict[str, Any]:
    left, top, width, height = _edges(found)
    right, bottom = left + width, top + height
    return {
        "id": number,
        "image_id": image,
        "category_id": export.class_number(found) + 1,
        "bbox": [left, top, width, height],
        "segmentation": [[left, top, right, top, right, bottom, left, bottom]],
        "area": found.area,
        "iscrowd": 0,
        "score": round(found.confidence, 4),
    }


WRITERS: dict[str, Callable[[Export], AbstractContextManager[Add]]] = {
    "mot": _mot,
    "cvat": _cvat,
    "yolo": _yolo,
    "coco": _coco,
}
