"""Pascal VOC: one XML file a frame. Its boxes, and SIRST v2's centroids, count pixels from 1."""

import math
from xml.etree.ElementTree import Element

from mclc.errors import UserError, require
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number


@FORMATS.register
class PascalVOC(Format):
    """An XML file for each frame."""

    title = "Pascal VOC"
    suffixes = (".xml",)
    rank = 1

    def owns(self, document: Document) -> bool:
        return document.has_tag("annotation") and not document.has_tag("annotations")

    def read(self, document: Document, annotations: Annotations) -> None:
        root, path = document.xml(), document.path
        id_ = annotations.look_at(document.frame or document.near(root.findtext("filename") or path.stem))
        annotations.state_size(id_, root.findtext("size/height"), root.findtext("size/width"), str(path))
        for count, target in enumerate(root.iter("object"), 1):
            with annotations.noting(place := f"{path}: object {count}"):
                flags = {name: target.findtext(name) for name in ("difficult", "ignore", "iscrowd", "trackid")}
                flags |= {each.findtext("name", ""): each.findtext("value") for each in target.iter("attribute")}
                annotations.mark(id_, _read_shapes(target), place, target.findtext("name"), flags)


def _read_shapes(target: Element) -> list[Shape]:
    """Empty for a placeholder, which tools write into frames without a target."""
    shapes = {shape.tag: {part.tag: (part.text or "").strip() for part in shape} for shape in target if len(shape)}
    shapes = {tag: values for tag, values in shapes.items() if set(values.values()) - {"", "0"}}
    if rotated := shapes.get("robndbox"):
        x, y, width, height, angle = (number(rotated[key]) for key in ("cx", "cy", "w", "h", "angle"))
        return [geometry.turned(geometry.rectangle(x - width / 2, y - height / 2, width, height), math.degrees(angle))]
    if centroid := shapes.get("centroid"):
        x, y = number(centroid["xc"]), number(centroid["yc"])
        return [geometry.dot(x - 0.5, y - 0.5)] if x > 0 or y > 0 else []
    box = shapes.get("bndbox", {})
    if "xmin" in box:
        return _upright_box(box)
    if corners := shapes.get("polygon") or box:  # x1, y1, x2, ...
        xs, ys = ([value for key, value in corners.items() if key.startswith(axis)] for axis in "xy")
        require(xs and len(xs) == len(ys), "its corners must come as x1, y1, x2, y2 and so on")
        return [geometry.polygon(zip(xs, ys, strict=True))]
    if point := shapes.get("point"):
        return [geometry.dot(point["x"], point["y"])]
    if shapes.keys() - {"attributes"}:
        raise UserError("it needs a bndbox with xmin, ymin, xmax and ymax")
    return []


def _upright_box(box: dict[str, str]) -> list[Shape]:
    keys = ("xmin", "ymin", "xmax", "ymax")
    require(all(map(box.get, keys)), "it needs a bndbox with xmin, ymin, xmax and ymax")
    x0, y0, x1, y1 = (number(box[key]) for key in keys)
    require(x0 <= x1 and y0 <= y1, "the bndbox has a minimum above its maximum")
    return [geometry.between_corners(max(x0 - 1, 0), max(y0 - 1, 0), x1, y1)] if x1 > 0 and y1 > 0 else []
