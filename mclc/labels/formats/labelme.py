"""LabelMe and AnyLabeling: one JSON file a frame."""

import math
from collections import defaultdict
from typing import Any

from mclc.errors import UserError
from mclc.labels import geometry
from mclc.labels.collection import Annotations, says_ignore
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape


@FORMATS.register
class LabelMe(Format):
    """A JSON file for each frame."""

    title = "LabelMe"
    suffixes = (".json",)
    rank = 1

    def owns(self, document: Document) -> bool:
        has_its_keys = document.mentions("imagePath") or document.mentions("shapes", "points")
        return has_its_keys or (document.frame is not None and document.mentions("shapes"))

    def read(self, document: Document, annotations: Annotations) -> None:
        content, path = document.json(), document.path
        # LabelMe names its file after the frame, and that outlives a stale imagePath.
        id_ = annotations.look_at(document.frame or document.near(content.get("imagePath") or path.stem))
        annotations.state_size(id_, content.get("imageHeight"), content.get("imageWidth"), str(path))
        groups: dict[str, list[tuple[Shape, str, str]]] = defaultdict(list)
        for count, shape in enumerate(content["shapes"], 1):
            with annotations.noting(place := f"{path}: shape {count}"):
                label, drawn = str(shape.get("label") or ""), _read_shapes(shape)
                flags = {"difficult": shape.get("difficult")} | (shape.get("flags") or {})
                if shape.get("group_id") in (None, "") or says_ignore(label, flags):
                    for part in drawn:
                        annotations.mark(id_, [part], place, label, flags)
                else:
                    groups[str(shape["group_id"])] += [(part, place, label) for part in drawn]
        for group, members in groups.items():
            # A keypoint's label names a part, and the box's the whole.
            _, place, label = min(members, key=lambda member: member[0].kind != "area")
            with annotations.noting(place):
                annotations.mark(id_, [part for part, _, _ in members], place, label, track=group)


def _read_shapes(shape: dict[str, Any]) -> list[Shape]:
    outline = geometry.polygon(shape["points"])
    if not outline.places:
        return [outline]
    kind = str(shape.get("shape_type") or "polygon").strip().casefold()
    left, top, right, bottom = outline.edges
    if kind in ("point", "points"):
        return [geometry.dot(*place) for place in outline.places]
    if kind in ("line", "linestrip"):
        return [geometry.stroke(outline.places)]
    if kind in ("polygon", "oriented_rectangle", "rotation", "quadrilateral"):
        return [outline]
    if kind == "rectangle":
        return [geometry.between_corners(left, top, right, bottom)]
    if kind == "mask":  # its corners are pixels, both inside
        return [geometry.between_corners(int(left), int(top), int(right) + 1, int(bottom) + 1)]
    if kind == "circle":
        radius = math.dist(*outline.places)
        return [geometry.ellipse(*outline.places[0], radius, radius)]
    raise UserError(f"the shape type '{kind}' is not supported; use a point, rectangle or line strip")
