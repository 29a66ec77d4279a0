"""Finding a folder's clicks, in whichever formats it holds them."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from mclc.errors import UserError, require
from mclc.io.formats import coco, labelme, point_masks, points_csv, voc, yolo
from mclc.io.formats.book import ClickBook
from mclc.io.index import frame_id, walk
from mclc.io.layouts import MASK_FOLDERS, POINT_FOLDERS, Layout, child, index_masks
from mclc.io.text import read_text

_EXPORTS = (".json", ".xml", ".txt")
_NOT_CLICKS = (*(name for name in MASK_FOLDERS if name != "labels"), "annotations/bboxes", "runs", "wandb")
_NOT_YOLO = re.compile(r"classes|labels|readme.*|(train|val|trainval|test)(_.+)?", re.IGNORECASE)


def find_clicks(layout: Layout) -> ClickBook:
    """For each frame `points.csv` counts first, then other tools' files, then point masks."""
    book = ClickBook(layout.names)
    if (own := points_csv.find_file(layout.root)).exists():
        _read_table(own, book)
    book.fill_from(find_foreign_clicks(layout))
    return book


def find_foreign_clicks(layout: Layout) -> ClickBook:
    exported, marked = ClickBook(layout.names), ClickBook(layout.names)
    skip = [path for part in layout.parts for name in _NOT_CLICKS if (path := child(part, name))]
    _read_exports(walk(layout.root, _EXPORTS, skip), layout.root, exported)
    _read_point_masks(layout.beside_frames(POINT_FOLDERS), marked)
    exported.fill_from(marked)
    return exported


def read_clicks(layout: Layout, source: str) -> ClickBook:
    """Only the file or folder `source`, which is absolute, below the root, or below the working folder."""
    book = ClickBook(layout.names)
    path = layout.root / source if (layout.root / source).exists() else Path(source)
    if path.is_file() and path.suffix.lower() in (".json", ".xml"):
        _read_exports([path], path.parent, book)
    elif path.is_file():
        _read_table(path, book)
    elif path.is_dir():
        _read_exports(walk(path, _EXPORTS), path, book)
        if not book.sources:
            _read_point_masks(index_masks(path, book.problems), book)
    else:
        _read_point_masks(layout.beside_frames((source,)), book)
    require(book.sources or book.problems, f"found no clicks in {layout.root / source}; check --data.clicks")
    return book


def _read_table(path: Path, book: ClickBook) -> None:
    book.sources.append(path.name)
    with book.noting(str(path)):
        points_csv.read(path, book)


def _read_point_masks(files: dict[str, Path], book: ClickBook) -> None:
    for id_, path in files.items():
        if id_ in book.names.paths:  # like any mask folder, these hold strays
            book.sources = [f"point masks in {path.parent.name}"]
            with book.noting(str(path)):
                point_masks.read(path, id_, book)


def _read_exports(files: Iterable[Path], folder: Path, book: ClickBook) -> None:
    """A frame that two files describe is refused: adding them up would double its targets."""
    described: dict[str, Path] = {}
    for path in files:
        own = ClickBook(book.names)
        with own.noting(str(path)):
            if (kind := _read_export(path, folder, own)) and kind not in book.sources:
                own.sources.append(kind)
        for id_, clicks in own.frames.items():
            if described.setdefault(id_, path) != path and clicks.keys() != book.frames[id_].keys():
                book.problems.append(
                    f"{path}: '{id_}' has other clicks in {described[id_]}; choose one with --data.clicks"
                )
        book.fill_from(own)


def _read_export(path: Path, folder: Path, book: ClickBook) -> str | None:
    """The format's name, or None for a file that holds something else."""
    if path.suffix.lower() == ".xml":
        return "Pascal VOC" if voc.read(path, book) else None
    if path.suffix.lower() == ".txt":
        parts = frame_id(path, folder).split("/")
        name = "/".join(part for part in parts if part.casefold() != "labels")
        if not book.names.matches(name) and (len(parts) == name.count("/") + 1 or _NOT_YOLO.fullmatch(path.stem)):
            return None
        yolo.read(path, book.names.resolve(name), book)
        return "YOLO"
    text = read_text(
        path, lambda text: sum(bool(book.names.matches(name)) for name in re.findall(r'"([^"]{1,300})"', text))
    ).content
    if not re.search(r'"(shapes|annotations|images|imagePath)"', text, re.IGNORECASE):
        return None
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise UserError(f"{path}:{error.lineno}: not valid JSON ({error.msg})") from error
    require(
        isinstance(document, dict) and document.keys() & {"shapes", "annotations"},
        "neither LabelMe ('shapes') nor COCO ('annotations')",
    )
    (labelme if "shapes" in document else coco).read(path, document, book)
    return "LabelMe" if "shapes" in document else "COCO"
