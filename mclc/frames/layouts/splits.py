"""The split that a set's own lists or folders give."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from mclc.errors import UserError, require
from mclc.files.text import read_text, tidy
from mclc.frames.layouts.conventions import FRAME_WORDS, LIST_FOLDERS, TEST_NAMES, TRAIN_NAMES
from mclc.frames.layouts.layout import Layout

ALL_NAMES = (*TRAIN_NAMES, *TEST_NAMES)
_WITH_BOXES = re.compile(r"(.+?\.[a-z]{3,4})\s+(-?\d[\d.,e+\s-]*)", re.IGNORECASE)


@dataclass
class Split:
    """Frame ids in order, and where the split comes from."""

    source: str
    train: list[str]
    test: list[str]
    gap: list[str] = field(default_factory=list)  # labelled, but too near the test frames to train on
    is_given: bool = True  # by lists or folders, and not by our own choice


def split_name(folder_name: str) -> str | None:
    """Such as "test", for a folder named Test or test_org. None for a folder that is no split."""
    name, _, rest = folder_name.casefold().partition("_")
    return name if name in ALL_NAMES and (not rest or rest in FRAME_WORDS) else None


def is_list(path: Path) -> bool:
    """Whether a file is named like the list of a split."""
    return bool(re.fullmatch(rf"(coco_)?({'|'.join(ALL_NAMES)})(_.+)?\.txt", path.name, re.IGNORECASE))


def name_and_boxes(line: str) -> tuple[str, list[list[str]]]:
    """A list's line names a frame. Boxes may follow, as `xmin,ymin,xmax,ymax,class`."""
    cells = re.sub(r"(?<=\d)\s*[,;\t]\s*", ",", line.replace('"', ""))  # as a spreadsheet may have saved them
    if not (parts := _WITH_BOXES.fullmatch(tidy(cells))) or "," not in parts[2]:
        return tidy(line).strip('",;'), []
    return parts[1], [box.rstrip(",").split(",") for box in parts[2].split()]


def read_split(layout: Layout, lists: str | None = None, names: Collection[str] = ALL_NAMES) -> Split | None:
    """The set's own split, if it has one. Faulty lines are noted in the layout.

    Args:
        layout: The set.
        lists: The folder that holds the lists, if not a usual one.
        names: The names of lists and folders that count as a split.

    Raises:
        UserError: `lists` holds none.
    """
    train_names, test_names = ([name for name in each if name in names] for each in (TRAIN_NAMES, TEST_NAMES))
    for folder in LIST_FOLDERS if lists is None else (lists,):
        files = _lists_in(layout, folder)
        test = _list_file(files, test_names)
        tests_on_val = test and _role(test).startswith("val")  # then trainval would overlap it
        train = _list_file(files, [name for name in train_names if not (tests_on_val and name == "trainval")])
        if train or test:
            return _from_lists(layout, train, test)
    require(lists is None, f"no train.txt or test.txt in {layout.root / (lists or '')}; check --data.lists")
    return _from_folders(layout, names)


def _lists_in(layout: Layout, folder: str) -> list[Path]:
    if Path(folder).is_absolute():
        return list(filter(is_list, Path(folder).glob("*")))
    directory = layout.tree.child(folder.replace("\\", "/"))
    return list(filter(is_list, directory.others)) if directory else []


def _list_file(files: list[Path], roles: list[str]) -> Path | None:
    files = sorted(files, key=lambda path: ("_full" not in path.name, len(path.name), path.name))
    for role in roles:
        for path in files:
            if _role(path) == role:
                return path
    return None


def _role(path: Path) -> str:
    return path.stem.lower().removeprefix("coco_").partition("_")[0]


def _from_lists(layout: Layout, train_file: Path | None, test_file: Path | None) -> Split:
    train, test = _read_list(layout, train_file), _read_list(layout, test_file)
    for id_ in sorted(train.keys() & test.keys()):
        layout.problems.append(f"{test[id_]}: '{id_}' is in both splits (also {train[id_]}); take it out of one")
    files = [path for path in (train_file, test_file) if path]
    shown = [path.relative_to(layout.root) if path.is_relative_to(layout.root) else path for path in files]
    return Split(
        " and ".join(map(str, shown)),
        sorted(train if train_file else layout.images.keys() - test.keys()),
        sorted(test if test_file else layout.images.keys() - train.keys()),
    )


def _read_list(layout: Layout, path: Path | None) -> dict[str, str]:
    """Each listed frame, with the place that lists it. A line may also name a whole clip or sequence."""
    if path is None:
        return {}
    names = layout.names
    text = read_text(path)
    listed: dict[str, str] = {}
    for number, line in enumerate(text.content.splitlines(), 1):
        name, _ = name_and_boxes(line)
        if not name:
            continue
        try:
            whole_sequence = [] if names.matches(name) else names.sequence(name)
            listed |= dict.fromkeys(whole_sequence or [names.resolve(name)], f"{path}:{number}")
        except UserError as error:
            if not name.startswith("#"):
                layout.problems.append(f"{path}:{number}: {error}")
    return listed


def _from_folders(layout: Layout, names: Collection[str]) -> Split | None:
    folders = {id_: id_.partition("/")[0] if "/" in id_ else "" for id_ in layout.images}
    roles = {folder: split_name(folder) for folder in set(folders.values())}
    if names != ALL_NAMES:
        roles = {folder: role if folder.casefold() in names else None for folder, role in roles.items()}
    present = set(roles.values())
    test_role = next((name for name in TEST_NAMES if name in present), None)
    if not test_role or None in present or present.isdisjoint(TRAIN_NAMES):
        return None
    test = sorted(id_ for id_, folder in folders.items() if roles[folder] == test_role)
    return Split(f"by folder, testing on {folders[test[0]]}/", sorted(folders.keys() - {*test}), test)
