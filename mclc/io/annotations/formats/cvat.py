"""CVAT's own XML, for images and for video."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from mclc.errors import UserError
from mclc.io.annotations import geometry
from mclc.io.annotations.collection import Annotations, says_ignore
from mclc.io.annotations.document import Document
from mclc.io.annotations.formats import FORMATS, Format
from mclc.io.annotations.geometry import Shape, number


@FORMATS.register
class CVAT(Format):
    """One XML file for many frames."""

    title = "CVAT"
    suffixes = (".xml",)

    def owns(self, document: Document) -> bool:
        return document.has_tag("annotations") and document.has_tag("image|track|meta")

    def read(self, document: Document, annotations: Annotations) -> None:
        root = document.xml()
        for image in root.findall("image"):
            name = image.get("name", "")
            with annotations.noting(place := f"{document.path}: image '{name}'"):
                is_of_clip = name.startswith("frame_") and not annotations.names.matches(name)
                numbered = is_of_clip and _frames(document, root)[int(number(image.get("id"))) :][:1]
                id_ = annotations.look_at(numbered[0] if numbered else document.near(name))
                annotations.state_size(id_, image.get("height"), image.get("width"), place)
                _add_shapes([(shape, shape) for shape in image if shape.tag != "tag"], id_, place, annotations)
        if root.find("track") is not None:
            _read_tracks(document, root, annotations)


def _frames(document: Document, root: Element) -> list[str]:
    """The frame ids of the clip that the file names, or else of the one beside it."""
    return document.names.sequence(root.findtext("meta//source") or "") or document.sequence


def _read_tracks(document: Document, root: Element, annotations: Annotations) -> None:
    frames = _frames(document, root) or [document.numbered(0)]
    shapes = defaultdict(list)
    for track in root.findall("track"):
        for shape in track:
            if shape.get("outside") != "1" and shape.tag != "attribute":
                shapes[int(number(shape.get("frame")))].append((shape, track))
    if not root.findall("image"):  # then every frame of the task was looked at
        first, last = (root.findtext(f"meta//{end}_frame") for end in ("start", "stop"))
        for id_ in frames[int(first or 0) : int(last) + 1 if last else None]:
            annotations.look_at(id_)
    for count, in_frame in shapes.items():
        with annotations.noting(place := f"{document.path}: frame {count}"):
            if count >= len(frames):
                raise UserError(f"the clip's last frame is {len(frames) - 1}")
            _add_shapes(in_frame, annotations.look_at(frames[count]), place, annotations)


def _add_shapes(shapes: list[tuple[Element, Element]], id_: str, place: str, annotations: Annotations) -> None:
    """Each shape comes with the element that holds its label: itself, or its track."""
    groups: dict[str, tuple[str, list[Shape]]] = {}
    for shape, owner in shapes:
        label, group = owner.get("label", ""), owner.get("group_id", "0")
        flags = {attribute.get("name", ""): attribute.text for attribute in shape.findall("attribute")}
        drawn = _read_shapes(shape)
        if group != "0" and not says_ignore(label, flags):
            groups.setdefault(group, (label, []))[1].extend(drawn)
        elif shape.tag == "points":  # one shape may hold the points of many targets
            for part in drawn:
                annotations.mark(id_, [part], place, label, flags)
        else:
            annotations.mark(id_, drawn, place, label, flags)
    for label, drawn in groups.values():
        annotations.mark(id_, drawn, place, label)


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
