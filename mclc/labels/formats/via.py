"""The VGG Image Annotator: the JSON and CSV exports and the project of version 2, and the project of version 3."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from mclc.errors import UserError
from mclc.files.text import tidy
from mclc.labels import columns, geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import Shape, number

Region = tuple[str, dict[str, Any], dict[str, Any]]  # its frame, shape and attributes; no shape for an empty frame
_SHAPES_OF_3 = {1: "point", 2: "rect", 3: "circle", 4: "ellipse", 5: "polyline", 6: "polyline", 7: "polygon"}
_KEYS_OF_3 = {"point": "cx cy", "rect": "x y width height", "circle": "cx cy r", "ellipse": "cx cy rx ry"}


@FORMATS.register
class VIA(Format):
    """One export or project for many frames."""

    title = "VIA"
    suffixes = (".json", ".csv")

    def owns(self, document: Document) -> bool:
        if document.path.suffix.lower() == ".csv":
            return document.table(_is_header) is not None
        return document.mentions("filename", "regions") or document.mentions("fname", "metadata", "vid|fid")

    def read(self, document: Document, annotations: Annotations) -> None:
        for count, (name, shape, attributes) in enumerate(_regions(document), 1):
            with annotations.noting(place := f"{document.path}: region {count}"):
                id_ = annotations.look_at(document.near(name))
                if shape:
                    annotations.mark(id_, [_read_shape(shape)], place, _category(attributes), attributes)


def _is_header(cells: Sequence[str]) -> bool:
    return "regionshapeattributes" in map(columns.key, cells)


def _regions(document: Document) -> Iterator[Region]:
    if document.path.suffix.lower() == ".csv":
        yield from _regions_of_table(document)
        return
    content = document.json()
    if "metadata" in content and "file" in content:
        yield from _regions_of_3(content)
        return
    files = content if isinstance(content, list) else content.get("_via_img_metadata", content).values()
    for file in files:
        yield file["filename"], {}, {}
        regions = file["regions"]
        for region in regions.values() if isinstance(regions, dict) else regions:
            yield file["filename"], region["shape_attributes"], region.get("region_attributes") or {}


def _regions_of_table(document: Document) -> Iterator[Region]:
    table = document.table(_is_header)
    assert table
    for line, cells in table.records():
        row = dict(zip(map(columns.key, table.header), map(tidy, cells), strict=False))
        try:
            shape, attributes = (
                json.loads(row.get(key) or "{}") for key in ("regionshapeattributes", "regionattributes")
            )
        except json.JSONDecodeError as error:
            raise UserError(f"{document.path}:{line}: a region is not valid JSON ({error.msg})") from error
        yield row["filename"], shape, attributes


def _regions_of_3(project: dict[str, Any]) -> Iterator[Region]:
    for file in project["file"].values():
        yield file["fname"], {}, {}
    for entry in project["metadata"].values():
        if not entry["xy"]:
            continue
        file = project["file"][str(project["view"][str(entry["vid"])]["fid_list"][0])]
        kind, values = _SHAPES_OF_3.get(entry["xy"][0], str(entry["xy"][0])), entry["xy"][1:]
        shape = dict(zip(_KEYS_OF_3.get(kind, "").split(), values, strict=False))
        shape |= {"name": kind, "all_points_x": values[::2], "all_points_y": values[1::2]}
        described = [(project["attribute"].get(key, {}), value) for key, value in entry.get("av", {}).items()]
        yield (
            file["fname"],
            shape,
            {kind.get("aname"): kind.get("options", {}).get(value, value) for kind, value in described},
        )


def _category(attributes: dict[str, Any]) -> str:
    """Attributes are the user's own. Take the one that is named like a class, else the first that is text."""
    texts = {str(name).casefold(): value for name, value in attributes.items() if isinstance(value, str)}
    usual = (texts[name] for name in ("class", "label", "category", "type", "name") if name in texts)
    return next(usual, next(iter(texts.values()), ""))


def _read_shape(shape: dict[str, Any]) -> Shape:
    match shape["name"]:
        case "point":
            return geometry.dot(shape["cx"], shape["cy"])
        case "rect":
            return geometry.rectangle(shape["x"], shape["y"], shape["width"], shape["height"])
        case "circle" | "ellipse":
            radii = shape.get("rx", shape.get("r")), shape.get("ry", shape.get("r"))
            middle = number(shape["cx"]) // 1 + 0.5, number(shape["cy"]) // 1 + 0.5  # VIA rounds it to a pixel
            return geometry.turned(geometry.ellipse(*middle, *radii), math.degrees(number(shape.get("theta", 0))))
        case "polygon" | "polyline":
            places = zip(shape["all_points_x"], shape["all_points_y"], strict=True)
            return geometry.polygon(places) if shape["name"] == "polygon" else geometry.stroke(places)
    raise UserError(f"the shape '{shape['name']}' is not supported; use points, rectangles or polygons")
