"""Finding frames, masks and splits in the folder layouts that data sets come in."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from mclc.errors import UserError, require
from mclc.io.index import FrameNames, frame_id, walk
from mclc.io.text import read_text, tidy

IMAGE_FOLDERS = ("images", "IRSTD1k_Img", "img", "imgs", "mixed", "JPEGImages")
MASK_FOLDERS = ("masks", "mask", "IRSTD1k_Label", "annotations/masks", "labels", "gts")
POINT_FOLDERS = ("masks_centroid", "masks_coarse", "points")
LIST_FOLDERS = ("50_50", "idx_4961+847", "img_idx", "", "mode", "splits", "idx_427", "idx_320", "ImageSets/Main")
TRAIN_NAMES, TEST_NAMES = ("trainval", "train", "origin"), ("test", "val", "valid")


@dataclass
class Layout:
    root: Path
    images: dict[str, Path] = field(default_factory=dict)
    masks: dict[str, Path] = field(default_factory=dict)
    parts: list[Path] = field(default_factory=list)  # the root, or one folder a split
    problems: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> FrameNames:
        return FrameNames(self.images)

    def beside_frames(self, folder_names: tuple[str, ...]) -> dict[str, Path]:
        """By frame id, the images in the first of these folders that has any: masks, or point masks."""
        found: dict[str, Path] = {}
        for part in self.parts:
            folders = filter(None, (child(part, name) for name in folder_names))
            files = next(filter(None, (index_masks(folder, self.problems) for folder in folders)), {})
            found |= {_prefix(part, self.root) + id_: path for id_, path in files.items()}
        return found


@dataclass
class Split:
    source: str
    train: list[str]
    test: list[str]


def child(folder: Path, relative: str) -> Path | None:
    """The folder at `relative`, in any letter case."""
    for name in filter(None, relative.split("/")):
        matches = [path for path in folder.iterdir() if path.name.casefold() == name.casefold() and path.is_dir()]
        if not matches:
            return None
        folder = min(matches, key=lambda path: path.name != name)
    return folder


def read_layout(root: Path) -> Layout:
    require(root.is_dir(), f"{root} is not a folder")
    layout = Layout(_unwrap(root))
    split_folders = [
        part for name in (*TRAIN_NAMES, *TEST_NAMES) if (part := child(layout.root, name)) and _image_folder(part)
    ]
    layout.parts = [layout.root] if _image_folder(layout.root) or not split_folders else split_folders
    for part in layout.parts:
        frames = frames_in(part, layout.problems)
        layout.images |= {_prefix(part, layout.root) + id_: path for id_, path in frames.items()}
    layout.masks = layout.beside_frames(MASK_FOLDERS)
    return layout


def frames_in(folder: Path, problems: list[str]) -> dict[str, Path]:
    """By id, the images in `folder`, or in its images/ if that is where they are, without masks and results."""
    others = [path for name in (*MASK_FOLDERS, *POINT_FOLDERS, "runs") if (path := child(folder, name))]
    folder = _image_folder(folder) or folder
    return _by_id([(frame_id(path, folder), path) for path in walk(folder, skip=others)], problems)


def index_masks(folder: Path, problems: list[str]) -> dict[str, Path]:
    return _by_id([(frame_id(path, folder).removesuffix("_pixels0"), path) for path in walk(folder)], problems)


def _by_id(files: list[tuple[str, Path]], problems: list[str]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for id_, path in files:
        if (first := found.setdefault(id_, path)) is not path:
            problems.append(f"{path}: has the same id '{id_}' as {first.name}; rename one of them")
    return found


def _prefix(part: Path, root: Path) -> str:
    return "" if part == root else f"{part.name}/"


def _image_folder(part: Path) -> Path | None:
    return next(filter(None, (child(part, name) for name in IMAGE_FOLDERS)), None)


def _unwrap(root: Path, depth: int = 2) -> Path:
    """Unpacking an archive often leaves the set one or two folders down."""
    inside = [path for path in root.iterdir() if not path.name.startswith((".", "__MACOSX"))]
    folders = [path for path in inside if path.is_dir()]
    content = {name.casefold() for name in (*IMAGE_FOLDERS, *TRAIN_NAMES, *TEST_NAMES)}
    if not depth or len(folders) != 1 or folders[0].name.casefold() in content:
        return root
    if any(path.name.casefold() == "points.csv" for path in inside) or next(walk(root, skip=folders), None):
        return root
    inner = _unwrap(folders[0], depth - 1)
    return inner if any(path.name.casefold() in {*content, "points.csv"} for path in inner.iterdir()) else root


def read_split(layout: Layout, lists: str | None = None) -> Split | None:
    """The split that the set's own lists or folders give, if any. `lists` names the folder that holds the lists."""
    for name in LIST_FOLDERS if lists is None else (lists,):
        folder = Path(name) if Path(name).is_absolute() else child(layout.root, name)
        if not folder or not folder.is_dir():
            continue
        test = _list_file(folder, TEST_NAMES)
        tests_on_val = test and test.name.lower().startswith("val")  # then trainval would overlap it
        train = _list_file(folder, ("train",) if tests_on_val else TRAIN_NAMES)
        if train or test:
            return _from_lists(layout, train, test)
    require(lists is None, f"no train.txt or test.txt in {layout.root / (lists or '')}; check --data.lists")
    return _from_folders(layout)


def _list_file(folder: Path, roles: tuple[str, ...]) -> Path | None:
    files = sorted(folder.iterdir(), key=lambda path: ("_full" not in path.name, len(path.name), path.name))
    named = (path for role in roles for path in files if re.fullmatch(rf"{role}(_.+)?\.txt", path.name, re.IGNORECASE))
    return next(named, None)


def _from_lists(layout: Layout, train_file: Path | None, test_file: Path | None) -> Split:
    train, test = _read_list(layout, train_file), _read_list(layout, test_file)
    for id_ in sorted(train.keys() & test.keys()):
        layout.problems.append(f"{test[id_]}: '{id_}' is in both splits (also {train[id_]}); take it out of one")
    source = " and ".join(
        str(path.relative_to(layout.root) if path.is_relative_to(layout.root) else path)
        for path in (train_file, test_file)
        if path
    )
    return Split(
        source,
        sorted(train if train_file else layout.images.keys() - test.keys()),
        sorted(test if test_file else layout.images.keys() - train.keys()),
    )


def _read_list(layout: Layout, path: Path | None) -> dict[str, str]:
    """Each listed frame, with the place that lists it."""
    if path is None:
        return {}
    text = read_text(path, lambda text: sum(bool(layout.names.matches(line)) for line in text.splitlines()))
    listed = {}
    for number, line in enumerate(text.content.splitlines(), 1):
        if name := tidy(line).strip('"'):
            try:
                listed[layout.names.resolve(name)] = f"{path}:{number}"
            except UserError as error:
                if not name.startswith("#"):
                    layout.problems.append(f"{path}:{number}: {error}")
    return listed


def _from_folders(layout: Layout) -> Split | None:
    top = {id_: id_.partition("/")[0].casefold() if "/" in id_ else "" for id_ in layout.images}
    folders = set(top.values())
    test_folder = next((name for name in TEST_NAMES if name in folders), None)
    if not test_folder or not folders & {*TRAIN_NAMES} or not folders <= {*TRAIN_NAMES, *TEST_NAMES}:
        return None
    test = sorted(id_ for id_ in top if top[id_] == test_folder)
    return Split(f"by folder, testing on {test_folder}/", sorted(top.keys() - {*test}), test)
