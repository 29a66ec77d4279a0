"""A folder and all below it, listed once."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mclc.files.output import OUTPUT_MARK
from mclc.frames.sources import source_kinds

_LITTER = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")


@dataclass(eq=False)
class Directory:
    """Without hidden files, mclc's own results, and what operating systems leave behind. Names are in order."""

    path: Path
    media: list[Path] = field(default_factory=list)  # files that may hold frames or masks
    others: list[Path] = field(default_factory=list)
    folders: list["Directory"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.path.name

    def child(self, relative: str) -> "Directory | None":
        """The folder at `relative`, in any letter case."""
        folder = self
        for name in filter(None, relative.split("/")):
            matches = [inner for inner in folder.folders if inner.name.casefold() == name.casefold()]
            if not matches:
                return None
            folder = min(matches, key=lambda inner: inner.name != name)
        return folder

    def walk(self, skip: Collection["Directory"] = ()) -> Iterator["Directory"]:
        """This folder, then those below it."""
        yield self
        for inner in self.folders:
            if inner not in skip:
                yield from inner.walk(skip)

    def all_media(self, skip: Collection["Directory"] = ()) -> Iterator[Path]:
        """The files in and below this folder that may hold frames or masks."""
        return (path for folder in self.walk(skip) for path in folder.media)

    def has_media(self) -> bool:
        """Whether `all_media` gives any."""
        return next(self.all_media(), None) is not None

    def holds(self, file_name: str) -> bool:
        """Whether such a file, in any letter case, lies directly in this folder."""
        return any(path.name.casefold() == file_name for path in self.others)


def scan(path: Path) -> Directory:
    """List a folder. Links are followed, but never in a circle."""
    return _scan(path, (path.resolve(),))


def _scan(path: Path, ancestors: tuple[Path, ...]) -> Directory:
    directory, kinds = Directory(path), source_kinds()
    with os.scandir(path) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if entry.name.startswith(".") or entry.name.casefold() in _LITTER:
            continue
        inner = path / entry.name
        if not entry.is_dir():
            kind = kinds.get(os.path.splitext(entry.name)[1].lower())
            (directory.media if kind and kind.holds_frames(inner) else directory.others).append(inner)
        elif (real := inner.resolve()) not in ancestors and os.access(inner, os.R_OK) and not _is_ours(inner):
            directory.folders.append(_scan(inner, (*ancestors, real)))
    return directory


def _is_ours(folder: Path) -> bool:
    is_run = (folder / "checkpoints").is_dir() and (folder / "config.yaml").is_file()
    return is_run or folder.name in ("runs", "wandb") or (folder / OUTPUT_MARK).exists()
