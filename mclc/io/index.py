"""The images below a folder, and which of them a name in a user's file means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path

from mclc.errors import UserError
from mclc.io.decode import SUFFIXES
from mclc.io.text import tidy

OUTPUT_MARK = ".mclc-output"  # in folders that mclc wrote, so that they are never taken for data


def walk(folder: Path, suffixes: Iterable[str] = SUFFIXES, skip: Iterable[Path] = ()) -> Iterator[Path]:
    """Files below `folder` in a fixed order, without hidden files, our own results and the leavings of macOS."""
    endings, skipped, seen = tuple(suffixes), set(skip), set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        here = Path(parent)
        if OUTPUT_MARK in files and here != folder:
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith((".", "__MACOSX"))
            and here / name not in skipped
            and (here / name).resolve() not in seen
        )
        yield from (here / name for name in sorted(files) if name.lower().endswith(endings) and name[0] != ".")


def frame_id(path: Path, folder: Path) -> str:
    """The path below `folder` without its extension."""
    return unicodedata.normalize(
        "NFC", os.path.splitext(os.fspath(path)[len(os.fspath(folder / "x")) - 1 :])[0]
    ).replace(os.sep, "/")


def natural_order(name: str) -> list[str | int]:
    """So that frame 2 comes before frame 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class FrameNames:
    """Resolves names with or without extension or leading folders, with either kind of slash."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self.paths = paths
        self.matches = cache(self._look_up)

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        stems = defaultdict(list)
        for id_ in self.paths:
            stems[_loose(id_.rpartition("/")[2])].append(id_)
        return stems

    def _look_up(self, name: str) -> list[str]:
        cleaned = tidy(name).replace("\\", "/")
        # The apostrophe is the guard against formulas that mclc and spreadsheets write.
        for spelling in (name, cleaned, cleaned.removeprefix("'")):
            stem, suffix = os.path.splitext(spelling)
            for form in (stem, spelling) if suffix.lower() in SUFFIXES else (spelling,):
                if found := self._matches(form):
                    return found
        return []

    def _matches(self, name: str) -> list[str]:
        if name in self.paths:
            return [name]
        parts = [_loose(part) for part in reversed(name.split("/")) if part not in ("", ".")]
        agreement = {}
        for id_ in self._by_stem.get(parts[0], ()) if parts else ():
            own = [_loose(part) for part in reversed(id_.split("/"))]
            on_disk = [own[0], *(_loose(part) for part in reversed(self.paths[id_].parent.parts))]
            shared = [len(os.path.commonprefix([parts, folders])) for folders in (own, on_disk)]
            if max(shared) >= min(len(parts), len(own)):  # a name in another sequence's folder is another frame
                agreement[id_] = max(shared)
        return [id_ for id_, shared in agreement.items() if shared == max(agreement.values())]

    def resolve(self, name: str) -> str:
        found = self.matches(name)
        if len(found) > 1:
            raise UserError(f"'{name}' could be {' or '.join(found[:3])}; give its folder too")
        if not found:
            hint = ""
            if name.isdecimal() and (padded := [id_ for id_ in self.paths if id_.lstrip("0") == name.lstrip("0")]):
                hint = f" (a spreadsheet may have dropped the zeros of '{padded[0]}')"
            raise UserError(f"no frame named '{name}'{hint}")
        return found[0]
