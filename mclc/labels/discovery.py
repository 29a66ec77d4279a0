"""Finding a folder's clicks, in whichever formats it holds them."""

import math
from collections.abc import Iterable
from pathlib import Path

from mclc.errors import UserError, require, warn
from mclc.files.text import read_text
from mclc.frames.layouts.discovery import masks_beside_frames, masks_in
from mclc.frames.layouts.layout import Layout
from mclc.frames.layouts.splits import is_list
from mclc.frames.sources import raw
from mclc.frames.tree import scan
from mclc.labels import point_masks
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.table import FILE_NAME
from mclc.wording import counted

SAME_TARGET = 3  # pixels between two files' clicks
SIDE_FILE = 1  # the rank of the formats in which sets repeat their masks
LARGEST_DOCUMENT = 2**30
_COMPANIONS = (
    "data.yaml",
    "dataset.yaml",
    "classes.txt",
    "obj.names",
    "obj.data",
    "labels.txt",
    "classes.names",
    "seqinfo.ini",
    raw.DESCRIPTION,
)


def own_file(layout: Layout) -> Path | None:
    """The set's `points.csv`, in any letter case."""
    beside = (path for path in layout.documents if path.parent == layout.root)
    return next((path for path in beside if path.name.casefold() == FILE_NAME), None)


def find_clicks(layout: Layout) -> Annotations:
    """For each frame `points.csv` counts first, then other tools' files, then point masks."""
    annotations = Annotations(layout.names)
    if own := own_file(layout):
        annotations = _read_named(Document(own, layout.root, layout.names))
    annotations.fill_from(find_foreign_clicks(layout, covered=set(annotations.frames)))
    return annotations


def find_foreign_clicks(layout: Layout, covered: set[str] | None = None) -> Annotations:
    """All clicks but those of the set's own `points.csv`. Faults in files about `covered` frames do not count."""
    own = own_file(layout)
    documents = [path for path in layout.documents if path != own]
    # Beside a points.csv, a table named like it is a copy, whose deleted clicks must not come back.
    copies = {path for path in documents if own and path.parent == own.parent and _is_named_like(path, own)}
    annotations = _read_all((path for path in documents if path not in copies), layout.root, layout, covered or set())
    annotations.passed_over |= dict.fromkeys(copies, f"taken for a copy of {FILE_NAME}")
    for name, member in layout.members.items():
        annotations.fill_from(find_clicks(member), prefix=f"{name}/")
    annotations.fill_from(point_masks.read(layout.point_masks, layout.names))
    return annotations


def read_clicks(layout: Layout, source: str) -> Annotations:
    """Only the file or folder `source`, which is absolute, below the root, or below the working folder.

    Raises:
        UserError: It holds no clicks.
    """
    path = layout.root / source if (layout.root / source).exists() else Path(source)
    if path.is_file():
        root = layout.root if path.is_relative_to(layout.root) else path.parent
        annotations = _read_named(Document(path, root, layout.names))
    elif path.is_dir():
        files = (file for folder in scan(path).walk() for file in folder.others)
        annotations = _read_all(files, path, layout, set())
        if not annotations.sources:
            annotations.fill_from(point_masks.read(masks_in(path, annotations.problems), layout.names))
    else:
        annotations = point_masks.read(masks_beside_frames(layout, source), layout.names)
    has_any = annotations.sources or annotations.problems
    require(has_any, f"found no clicks in {layout.root / source}; check --data.clicks")
    return annotations


def format_of(document: Document) -> Format | None:
    """The registered format that recognises the file."""
    suffix = document.path.suffix.lower()
    formats = (FORMATS[name]() for name in FORMATS if suffix in FORMATS[name].suffixes)
    in_turn = sorted(formats, key=lambda format_: format_.is_loose)
    return next((format_ for format_ in in_turn if format_.owns(document)), None)


def _is_named_like(path: Path, own: Path) -> bool:
    return path.suffix.lower() == own.suffix.lower() and own.stem.casefold() in path.stem.casefold()


def _read_named(document: Document) -> Annotations:
    """Read a file that the user has named. If no format owns it, the table reader says what it lacks."""
    annotations = Annotations(document.names)
    with annotations.noting(str(document.path)):
        format_ = format_of(document)
        require(format_ or document.path.suffix.lower() not in (".json", ".xml"), "not in a format that mclc reads")
        annotations.sources.append(format_.title if format_ and format_.title != "CSV" else document.path.name)
        _read(format_ or FORMATS["ClickTable"](), document, annotations)
    return annotations


def _read(format_: Format, document: Document, annotations: Annotations) -> None:
    format_.read(document, annotations)
    doubtful = [name for name in annotations.classes() if not name.isascii()]
    if doubtful and not read_text(document.path).encoding.startswith("utf"):
        warn(f"files in {document.path.parent} are not UTF-8, so a class name such as {doubtful[0]!r} may be misread")


def _read_all(paths: Iterable[Path], root: Path, layout: Layout, covered: set[str]) -> Annotations:
    readings: list[tuple[int, Path, Annotations]] = []
    annotations = Annotations(layout.names)
    is_complete = bool(covered) and covered >= layout.images.keys()
    for path in paths:
        document, own = Document(path, root, layout.names), Annotations(layout.names)
        format_ = _owner(document)
        if format_ is None:
            if not is_list(path) and path.name.casefold() not in _COMPANIONS:
                annotations.passed_over[path] = "not in a format that mclc reads"
            continue
        own.sources.append(format_.title)
        with own.noting(str(path)):
            _read(format_, document, own)
        concerned = {*own.frames, *filter(None, [document.frame])}
        if own.problems and (is_complete or (concerned and concerned <= covered)):
            annotations.passed_over[path] = f"{format_.title} that {FILE_NAME} replaces"
        elif own.problems and format_.rank == SIDE_FILE and concerned and concerned <= layout.masks.keys():
            annotations.passed_over[path] = f"{format_.title} with faults, which the masks replace"
        elif own.unknown_frames and not own.frames:
            example = own.problems[0].rpartition(": ")[2]
            annotations.passed_over[path] = f"{format_.title} about other frames ({example})"
        else:
            own.from_side_files = set(own.frames) if format_.rank == SIDE_FILE else set()
            readings.append((format_.rank, path, own))
    judged_by_masks = {id_ for _, _, own in readings for id_ in own.from_side_files if id_ in layout.masks}
    _combine(sorted(readings, key=lambda reading: reading[0]), annotations, covered | judged_by_masks)
    return annotations


def _owner(document: Document) -> Format | None:
    try:
        return format_of(document) if document.path.stat().st_size < LARGEST_DOCUMENT else None
    except (UserError, OSError):  # not even text
        return None


def _combine(readings: list[tuple[int, Path, Annotations]], annotations: Annotations, covered: set[str]) -> None:
    """Two files about one frame must agree: adding them up would double its targets."""
    first: dict[str, tuple[int, Path]] = {}
    for rank, path, own in readings:
        disputed = [
            id_ for id_ in own.frames if id_ in first and id_ not in covered and not _agree(own, annotations, id_)
        ]
        for id_ in disputed:
            if first[id_][0] == rank:
                annotations.problems.append(
                    f"{path}: '{id_}' has other clicks in {first[id_][1]}; choose one with --data.clicks"
                )
        if outranked := [id_ for id_ in disputed if first[id_][0] != rank]:
            warn(
                f"{path} disagrees with {first[outranked[0]][1]} on {counted(len(outranked), 'frame')}; "
                "using the latter. Choose with --data.clicks"
            )
        for id_ in own.frames:
            first.setdefault(id_, (rank, path))
        annotations.fill_from(own)


def _agree(one: Annotations, other: Annotations, id_: str) -> bool:
    ours, theirs = ([(click.x, click.y) for click in annotations.frames[id_]] for annotations in (one, other))
    if len(ours) != len(theirs):
        return False
    return set(ours) == set(theirs) or all(min(math.dist(a, b) for b in theirs) < SAME_TARGET for a in ours)
