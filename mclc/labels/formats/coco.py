"""COCO: one JSON file for many frames, with keypoints, boxes or polygons."""

from typing import Any

from mclc.errors import require
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number


@FORMATS.register
class COCO(Format):
    """One JSON file for many frames."""

    title = "COCO"
    suffixes = (".json",)
    rank = 1

    def owns(self, document: Document) -> bool:
        is_object = document.text.lstrip().startswith("{")
        return is_object and document.mentions("images?", "file_?name") and not document.mentions("regions|shapes")

    def read(self, document: Document, annotations: Annotations) -> None:
        content, path = document.json(), document.path
        categories = _either(content, "categories", "category", default=())
        classes = {_key(category["id"]): category.get("name") for category in categories}
        frames: dict[str, str | None] = {}
        for count, image in enumerate(_either(content, "images", "image"), 1):
            with annotations.noting(place := f"{path}: image {count}"):
                key, name = _key(image["id"]), str(_either(image, "file_name", "filename"))
                require(key not in frames, f"the id {key} is used twice")
                frames[key] = None  # stays so if the frame is missing, which is reported once, here
                frames[key] = id_ = annotations.look_at(document.near(name))
                annotations.state_size(id_, image.get("height"), image.get("width"), place)
        for count, annotation in enumerate(_either(content, "annotations", "annotation"), 1):
            with annotations.noting(place := f"{path}: annotation {count}"):
                require(_key(annotation["image_id"]) in frames, f"no image has the id {annotation['image_id']}")
                if frame := frames[_key(annotation["image_id"])]:
                    category = _key(annotation.get("category_id", ""))
                    flags = annotation | (annotation.get("attributes") or {})
                    annotations.mark(frame, _read_shapes(annotation), place, classes.get(category, category), flags)


def _either(content: dict[str, Any], *keys: str, default: Any = None) -> Any:
    value = next((content[key] for key in keys if content.get(key) is not None), default)
    if value is None:
        raise KeyError(keys[0])
    return value


def _key(id_: Any) -> str:
    return str(id_).strip().removesuffix(".0")


def _read_shapes(annotation: dict[str, Any]) -> list[Shape]:
    values = [number(value) for value in annotation.get("keypoints") or ()]
    require(len(values) % 3 == 0, "keypoints must come as x, y, visibility")
    dots = [geometry.dot(*values[i : i + 2]) for i in range(0, len(values), 3) if values[i + 2] > 0]
    box, outlines = annotation.get("bbox") or (), annotation.get("segmentation")
    require(dots or {"bbox", "segmentation", "keypoints"} & annotation.keys(), "it has neither keypoints nor a bbox")
    if len(box) == 5:  # Detectron's rotated box: centre, size, and degrees against the clock
        x, y, width, height, degrees = map(number, box)
        area = geometry.turned(geometry.rectangle(x - width / 2, y - height / 2, width, height), -degrees)
    elif box:
        degrees = number((annotation.get("attributes") or {}).get("rotation") or 0)  # CVAT's
        area = geometry.turned(geometry.rectangle(*box), degrees)
    else:
        area = geometry.polygon([])
    if not area.is_empty or not outlines:
        return [*dots, area]
    require(isinstance(outlines, list), "a run-length segmentation needs a bbox")
    return [*dots, *(geometry.polygon(geometry.in_pairs(outline)) for outline in outlines)]
