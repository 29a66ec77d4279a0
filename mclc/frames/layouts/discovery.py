"""From a folder to its layout."""

import os
from collections.abc import Iterable, Sequence
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

from mclc.errors import UserError, require
from mclc.frames.conversions import conversion
from mclc.frames.layouts import conventions
from mclc.frames.layouts.conventions import FRAME_FOLDERS, MASK_FOLDERS, POINT_FOLDERS, PUBLISHED
from mclc.frames.layouts.layout import Layout, merge
from mclc.frames.layouts.pairing import Named, Pairs, are_masks, files_in, pair, separate
from mclc.frames.layouts.splits import split_name
from mclc.frames.sources import StoredFrame, source_kinds
from mclc.frames.tree import Directory, scan

MOST_FOLDERS_COMPARED = 8  # with each other, where no name says which holds the masks
_CLICK_FILE = "points.csv"


class _Reading(NamedTuple):
    """One way to read a folder."""

    pairs: Pairs
    frames: Directory
    masks: Directory | None


def read_layout(root: Path, more_roots: Sequence[Path] = ()) -> Layout:
    """Find the frames and masks of one set, of several side by side, or of several named one by one.

    Raises:
        UserError: A root is not a folder. Faults inside are noted in the result.
    """
    for folder in (root, *more_roots):
        require(folder.is_dir(), f"{folder} is not a folder")
    tree = _unwrap(scan(root))
    if more_roots:
        roots = [root, *more_roots]
        return merge(tree, dict(zip(_distinct_names(roots), map(read_layout, roots), strict=True)))
    if not _holds_several_sets(tree):
        return _one_set(tree)
    layout = merge(tree, {inner.name: _one_set(_unwrap(inner)) for inner in tree.folders if inner.has_media()})
    bare = [inner for inner in tree.folders if inner.name not in layout.members]
    layout.documents = [*tree.others, *(path for inner in bare for folder in inner.walk() for path in folder.others)]
    return layout


def frames_in(*paths: Path) -> Layout:
    """The layout of files and folders that are only to be searched for targets."""
    if len(paths) == 1 and paths[0].is_dir():
        return _one_set(scan(paths[0]))
    whole = {Path(os.path.abspath(path)): path for path in paths}
    require(len({path.anchor for path in whole}) == 1, "the files are on several drives; give one drive's at a time")
    parent = Path(os.path.commonpath([path.parent for path in whole]))
    names = {path: absolute.relative_to(parent) for absolute, path in whole.items()}
    folders = {name.as_posix(): frames_in(path) for path, name in names.items() if path.is_dir()}
    layout = merge(Directory(parent), folders)
    files = [path for path in names if not path.is_dir()]
    foreign = [path for path in files if path.suffix.lower() not in source_kinds() and conversion(path)]
    layout.documents += foreign
    ids = {path: names[path].with_suffix("").as_posix() for path in files if path not in foreign}
    layout.images |= layout.open_all([(id_, path) for path, id_ in ids.items()])
    return layout


def masks_in(path: Path, problems: list[str]) -> dict[str, StoredFrame]:
    """By name, the masks in a folder, or in its masks/ if it has one."""
    require(path.is_dir(), f"{path} is not a folder")
    tree = scan(path)
    layout = Layout(tree, problems=problems)
    files = files_in(tree.child("masks") or tree)
    return layout.open_all([(id_.removesuffix("_pixels0"), file) for id_, file in files])


def masks_beside_frames(layout: Layout, folder_name: str) -> dict[str, StoredFrame]:
    """By frame id, the pictures in the folder of that name beside each folder of frames."""
    found: dict[str, StoredFrame] = {}
    for part in _parts(layout.tree):
        if folder := part.child(folder_name):
            files = [
                (_prefix(part, layout.tree) + id_.removesuffix("_pixels0"), path) for id_, path in files_in(folder)
            ]
            found |= layout.open_all(files)
    return found


def _one_set(tree: Directory) -> Layout:
    layout = Layout(tree)
    frames: list[Named] = []
    masks: list[Named] = []
    redundant: list[Directory] = []
    for part in _parts(tree):
        reading, prefix = _best_reading(part), _prefix(part, tree)
        frames += [(prefix + id_, path) for id_, path in reading.pairs.frames]
        masks += [(prefix + id_, path) for id_, path in reading.pairs.masks]
        layout.passed_over |= dict.fromkeys(reading.pairs.strays, "a mask without a frame of its name")
        layout.description, repeats = _describe(reading, part, is_split=part is not tree)
        redundant += repeats
    layout.images = layout.open_all(_without_visible_clips(frames, layout))
    layout.masks = layout.open_all(masks)
    point_masks = (masks_beside_frames(layout, name) for name in POINT_FOLDERS)
    layout.point_masks = next(filter(None, point_masks), {})
    layout.documents = [path for folder in tree.walk(redundant) for path in folder.others]
    used = {path for _, path in frames + masks} | {mask.path for mask in layout.point_masks.values()}
    for path in tree.all_media(redundant):
        if path not in used:
            layout.passed_over.setdefault(path, "outside the folders of frames and masks")
    for folder in redundant:
        if folder.name not in ("masks", "mask"):
            layout.passed_over[folder.path] = "the set's masks are read instead"
    return layout


def _parts(tree: Directory) -> list[Directory]:
    """The folder itself, or one folder a split where each has its own folder of frames."""
    splits = [inner for inner in tree.folders if split_name(inner.name) == inner.name.casefold()]
    return splits if not _frame_folders(tree) and any(map(_frame_folders, splits)) else [tree]


def _best_reading(part: Directory) -> _Reading:
    """The reading with most pairs. Without any, the folder of frames that most other files are named after."""
    mask_folders = _named(part, MASK_FOLDERS)
    not_frames = [*mask_folders, *_named(part, POINT_FOLDERS)]
    readings = []
    for folder in _frame_folders(part) or [part]:
        loose = separate(files_in(folder, skip=not_frames))
        apart = [_Reading(pair(loose.frames, files_in(masks)), folder, masks) for masks in mask_folders]
        readings += [reading for reading in apart if reading.pairs.masks or reading.pairs.strays]
        readings.append(_Reading(loose, folder, None))
    if not any(reading.pairs.masks for reading in readings):
        readings += _by_content(part, not_frames)
    named_elsewhere = {path.stem for folder in part.walk() for path in folder.others}

    def evidence(reading: _Reading) -> tuple[int, int]:
        frames = reading.pairs.frames
        return len(reading.pairs.masks), sum(id_.rpartition("/")[2] in named_elsewhere for id_, _ in frames)

    return max(readings, key=evidence)


def _by_content(part: Directory, known: list[Directory]) -> list[_Reading]:
    """Two folders of any name whose files pair up, if only one of them looks like masks."""
    folders = [inner for inner in part.folders if inner.has_media() and inner not in _named(part, POINT_FOLDERS)]
    if len(folders) > MOST_FOLDERS_COMPARED:
        return []
    readings = []
    for frames, masks in permutations(folders, 2):
        pairs = pair(files_in(frames), files_in(masks))
        if frames not in known and pairs.masks and are_masks(pairs.masks) and not are_masks(pairs.frames):
            readings.append(_Reading(pairs, frames, masks))
    return readings


def _describe(reading: _Reading, part: Directory, is_split: bool) -> tuple[str, list[Directory]]:
    """The reading in words, and the folders whose other files are not to be searched for clicks."""

    def shown(folder: Directory) -> str:
        relative = folder.path.relative_to(part.path).as_posix()
        path = "/".join(filter(None, ("<split>" if is_split else "", relative.strip("."))))
        return f"{path}/" if path else "the folder itself"

    text = f"frames in {shown(reading.frames)}"
    if reading.pairs.masks:
        text += f", masks in {shown(reading.masks)}" if reading.masks else ", masks among them"
    repeats = _named(part, ["masks", "mask"])  # SIRST keeps boxes in there
    for convention in PUBLISHED:
        if reading.masks and (part.child(convention.frames), part.child(convention.masks)) == reading[1:]:
            return f"{convention.name}: {text}", repeats + _named(part, convention.redundant)
    return text, repeats


def _without_visible_clips(frames: list[Named], layout: Layout) -> list[Named]:
    ids = {id_.casefold() for id_, _ in frames}
    kept = []
    for id_, path in frames:
        folder, slash, name = id_.casefold().rpartition("/")
        if name in conventions.VISIBLE_CLIPS and folder + slash + conventions.VISIBLE_CLIPS[name] in ids:
            layout.passed_over[path] = "the visible-light twin of an infrared clip"
        else:
            kept.append((id_, path))
    return kept


def _named(folder: Directory, names: Iterable[str]) -> list[Directory]:
    return [inner for name in names if (inner := folder.child(name))]


def _frame_folders(folder: Directory) -> list[Directory]:
    return [inner for inner in _named(folder, FRAME_FOLDERS) if inner.has_media()]


def _prefix(part: Directory, tree: Directory) -> str:
    return "" if part is tree else f"{part.name}/"


def _is_a_set(folder: Directory) -> bool:
    has_splits = any(split_name(inner.name) for inner in folder.folders)
    return bool(_frame_folders(folder)) or has_splits or folder.holds(_CLICK_FILE)


def _holds_several_sets(tree: Directory) -> bool:
    if tree.media or _frame_folders(tree) or any(split_name(inner.name) for inner in tree.folders):
        return False
    candidates = [inner for inner in tree.folders if inner not in _named(tree, MASK_FOLDERS)]
    with_frames = [inner for inner in candidates if inner.has_media()]
    return len(with_frames) > 1 and any(_is_a_set(_unwrap(inner)) for inner in with_frames)


def _unwrap(tree: Directory, depth: int = 2) -> Directory:
    """Unpacking an archive often leaves the set one or two folders down."""
    if not depth or len(tree.folders) != 1 or tree.media or _is_a_set(tree):
        return tree
    inner = _unwrap(tree.folders[0], depth - 1)
    return inner if _is_a_set(inner) or _holds_several_sets(inner) else tree


def _distinct_names(roots: list[Path]) -> list[str]:
    """Each folder's name, with as many of its parents' as it takes to tell them apart."""
    paths = [root.resolve().parts[1:] for root in roots]
    for length in range(1, max(map(len, paths)) + 1):
        names = ["-".join(parts[-length:]) for parts in paths]
        if len(set(names)) == len(names):
            return names
    raise UserError(f"a folder is given twice among {', '.join(map(str, roots))}")
