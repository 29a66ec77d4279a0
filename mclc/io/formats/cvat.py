"""CVAT's own XML, for images and for video."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from mclc.errors import UserError
from mclc.io.formats import FORMATS, Format
from mclc.io.marks import figures
from mclc.io.marks.book import ClickBook, says_ignore
from mclc.io.marks.document import Document
from mclc.io.marks.figures import Figure, number


@FORMATS.register
class CVAT(Format):
    """One XML file for many frames."""

    title = "CVAT"
    suffixes = (".xml",)

    def owns(self, document: Document) -> bool:
        return document.has_tag("annotations") and document.has_tag("image|track|meta")

    def read(self, document: Document, book: ClickBook) -> None:
        root = document.xml()
        for image in root.findall("image"):
            name = image.get("name", "")
            with book.noting(place := f"{document.path}: image '{name}'"):
                is_of_clip = name.startswith("frame_") and not book.names.matches(name)
                numbered = is_of_clip and _frames(document, root)[int(number(image.get("id"))) :][:1]
                id_ = book.look_at(numbered[0] if numbered else document.near(name))
                book.state_size(id_, image.get("height"), image.get("width"), place)
                _add_shapes([(shape, shape) for shape in image if shape.tag != "tag"], id_, place, book)
        if root.find("track") is not None:
            _read_tracks(document, root, book)


def _frames(document: Document, root: Element) -> list[str]:
    """Of the clip that the file says it is about, or else that it lies beside."""
    return document.names.sequence(root.findtext("meta//source") or "") or document.sequence


def _read_tracks(document: Document, root: Element, book: ClickBook) -> None:
    frames = _frames(document, root) or [document.numbered(0)]
    shapes = defaultdict(list)
    for track in root.findall("track"):
        for shape in track:
            if shape.get("outside") != "1" and shape.tag != "attribute":
                shapes[int(number(shape.get("frame")))].append((shape, track))
    if not root.findall("image"):  # then every frame of the task was looked at
        first, last = (root.findtext(f"meta//{end}_frame") for end in ("start", "stop"))
        for id_ in frames[int(first or 0) : int(last) + 1 if last else None]:
            book.look_at(id_)
    for count, in_frame in shapes.items():
        with book.noting(place := f"{document.path}: frame {count}"):
            if count >= len(frames):
                raise UserError(f"the clip's last frame is {len(frames) - 1}")
            _add_shapes(in_frame, book.look_at(frames[count]), place, book)


def _add_shapes(shapes: list[tuple[Element, Element]], id_: str, place: str, book: ClickBook) -> None:
    """Each shape comes with the element that holds its label: itself, or its track."""
    groups: dict[str, tuple[str, list[Figure]]] = {}
    for shape, owner in shapes:
        label, group = owner.get("label", ""), owner.get("group_id", "0")
        flags = {attribute.get("name", ""): attribute.text for attribute in shape.findall("attribute")}
        drawn = _figures(shape)
        if group != "0" and not says_ignore(label, flags):
            groups.setdefault(group, (label, []))[1].extend(drawn)
        elif shape.tag == "points":  # one shape may hold the points of many targets
            for figure in drawn:
                book.mark(id_, [figure], place, label, flags)
        else:
            book.mark(id_, drawn, place, label, flags)
    for label, drawn in groups.values():
        book.mark(id_, drawn, place, label)


def _figures(shape: Element) -> list[Figure]:
    def values(*keys: str) -> list[str]:
        return [shape.attrib[key] for key in keys]

    places = [pair.split(",") for pair in shape.get("points", "").split(";") if pair.strip()]
    degrees = number(shape.get("rotation", 0))
    match shape.tag:
        case "points":
            return [figures.dot(*place) for place in places]
        case "box":
            return [figures.turned(figures.between_corners(*values("xtl", "ytl", "xbr", "ybr")), degrees)]
        case "ellipse":
            return [figures.turned(figures.ellipse(*values("cx", "cy", "rx", "ry")), degrees)]
        case "polygon":
            return [figures.polygon(places)]
        case "polyline":
            return [figures.stroke(places)]
        case "mask":
            return [figures.rectangle(*values("left", "top", "width", "height"))]
        case "skeleton":
            return [dot for part in shape.findall("points") if part.get("outside") != "1" for dot in _figures(part)]
    raise UserError(f"the shape '{shape.tag}' is not supported; use points, boxes or polygons")
