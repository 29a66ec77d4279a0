"""Frame ids, and which frame a name in a user's file means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

from mclc.errors import UserError
from mclc.files.text import tidy
from mclc.frames.sources import StoredFrame, source_kinds

Parts = tuple[str, ...]  # of a path, the last first

_IN_CLIP = re.compile(r"(.+?)\s*[#:@/]\s*(\d{1,9})")
_SAVED_FRAME = re.compile(r"frame_(\d{6})(\.[a-z]{3,4})?", re.IGNORECASE)


class NoSuchFrame(UserError):
    """A name that fits no frame."""


def frame_id(path: Path, folder: Path) -> str:
    """The path below `folder` without its extension."""
    start = len(os.fspath(folder / "x")) - 1  # Path.relative_to is too slow for a hundred thousand files
    relative = os.path.splitext(os.fspath(path)[start:])[0]
    return unicodedata.normalize("NFC", relative).replace(os.sep, "/")


def natural_order(name: str) -> list[str | int]:
    """So that frame 2 comes before frame 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def folder_of(id_: str) -> str:
    """The clip or folder that a frame is in. Empty at the top."""
    return id_.rpartition("/")[0]


def saved_frame_number(name: str) -> int | None:
    """CVAT calls a clip's frame 7 `frame_000007`, whether or not it saves the pictures."""
    parts = _SAVED_FRAME.fullmatch(name.rpartition("/")[2])
    return int(parts[1]) if parts else None


def sequence_order(id_: str) -> tuple[list[str | int], ...]:
    """The natural order, with the frames of one clip or folder together."""
    return natural_order(folder_of(id_)), natural_order(id_)


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _backwards(parts: Iterable[str]) -> Parts:
    return tuple(_loose(part) for part in parts if part not in ("", "."))[::-1]


def _spans(length: int) -> list[tuple[int, int]]:
    """The end and start of every stretch: the latest first, and of those the longest."""
    return [(end, start) for end in range(length, 0, -1) for start in range(end)]


class _Endings:
    """Finds ids by how their paths end: either the id's own, or that of the folder on disk."""

    def __init__(self, folders: Mapping[str, Path]) -> None:
        self._folders = folders
        self._by_last: dict[str, list[str]] = defaultdict(list)
        for id_ in folders:
            self._by_last[_loose(id_.rpartition("/")[2])].append(id_)
        self._indexed: dict[str, tuple[dict[Parts, list[str]], dict[Parts, list[str]]]] = {}

    def find(self, name: str) -> list[str]:
        if name in self._folders:
            return [name]
        parts = _backwards(name.split("/"))
        if not parts or parts[0] not in self._by_last:
            return []
        ending_so, wholly_named = self._index(parts[0])
        if parts in ending_so:
            return ending_so[parts]
        # The name has further folders in front. It must cover the whole id: another sequence's frame is another frame.
        shorter = (parts[:length] for length in range(len(parts) - 1, 0, -1))
        return next((wholly_named[ending] for ending in shorter if ending in wholly_named), [])

    def _index(self, last: str) -> tuple[dict[Parts, list[str]], dict[Parts, list[str]]]:
        if last in self._indexed:
            return self._indexed[last]
        ending_so: dict[Parts, list[str]] = {}
        wholly_named: dict[Parts, list[str]] = {}
        for id_ in self._by_last[last]:
            own, on_disk = _backwards(id_.split("/")), (last, *_backwards(self._folders[id_].parts))
            for ending in {path[:length] for path in (own, on_disk) for length in range(1, len(path) + 1)}:
                ending_so.setdefault(ending, []).append(id_)
                if len(ending) >= len(own):
                    wholly_named.setdefault(ending, []).append(id_)
        if len(self._by_last[last]) > 1:  # a thousand sequences may each have a frame 0001
            self._indexed[last] = ending_so, wholly_named
        return ending_so, wholly_named


class FrameNames:
    """Resolves names with or without extension or leading folders, with either kind of slash."""

    def __init__(self, frames: Mapping[str, StoredFrame]) -> None:
        self.frames = frames
        self._known: dict[str, list[str]] = {}

    @cached_property
    def sequences(self) -> dict[str, list[str]]:
        """The ids in each clip or folder, in their natural order."""
        sequences = defaultdict(list)
        for id_ in sorted(self.frames, key=natural_order):
            sequences[folder_of(id_)].append(id_)
        return dict(sequences)

    @cached_property
    def _frame_endings(self) -> _Endings:
        stills = {id_: frame.path.parent for id_, frame in self.frames.items() if frame.number is None}
        return _Endings(stills)

    @cached_property
    def _sequence_endings(self) -> _Endings:
        firsts = {name: self.frames[ids[0]] for name, ids in self.sequences.items() if name}
        homes = {name: first.path.parent if first.number is None else first.path for name, first in firsts.items()}
        return _Endings({name: home.parent for name, home in homes.items()})

    def matches(self, name: str) -> list[str]:
        """The ids of all frames that `name` could mean."""
        if name not in self._known:
            self._known[name] = [name] if name in self.frames else self._look_up(name)
        return self._known[name]

    def sequence(self, name: str) -> list[str]:
        """The frames of the one clip or folder that `name` means, in order. Empty if there is none."""
        found = self._find(self._sequence_endings, name)
        return self.sequences[found[0]] if len(found) == 1 else []

    def sequences_below(self, folder: str) -> list[list[str]]:
        """The frames of each clip or folder that lies directly in `folder`."""
        return self._by_parent.get(folder, [])

    @cached_property
    def _by_parent(self) -> dict[str, list[list[str]]]:
        by_parent = defaultdict(list)
        for name, ids in self.sequences.items():
            by_parent[folder_of(name)].append(ids)
        return dict(by_parent)

    def clip(self, name: str) -> list[str]:
        """As `sequence`, but never a folder."""
        ids = self.sequence(name)
        return ids if ids and self.frames[ids[0]].number is not None else []

    def _look_up(self, name: str) -> list[str]:
        found = self._find(self._frame_endings, name)
        if not found and (found := self._in_clip(tidy(name).replace("\\", "/"))):
            return found
        numbered = _IN_CLIP.fullmatch(tidy(name).replace("\\", "/").removesuffix(".png"))
        if not numbered or (len(found) == 1 and "/" in found[0]):
            return found
        number = int(numbered[2])
        return self.clip(numbered[1])[number : number + 1] or found

    def _in_clip(self, name: str) -> list[str]:
        """For a `saved_frame_number`: in the clip that one of the name's folders means, or else in the only one."""
        if (number := saved_frame_number(name)) is None:
            return []
        folders = name.split("/")[:-1]
        named = (self.clip("/".join(folders[start:end])) for end, start in _spans(len(folders)))
        return next(filter(None, named), self._only_clip)[number : number + 1]

    @cached_property
    def _only_clip(self) -> list[str]:
        clips = [ids for ids in self.sequences.values() if self.frames[ids[0]].number is not None]
        return clips[0] if len(clips) == 1 else []

    @staticmethod
    def _find(endings: _Endings, name: str) -> list[str]:
        cleaned = tidy(name).replace("\\", "/")
        # The apostrophe is the guard against formulas that mclc and spreadsheets write.
        for spelling in (name, cleaned, cleaned.removeprefix("'")):
            stem, suffix = os.path.splitext(spelling)
            for form in (stem, spelling) if suffix.lower() in source_kinds() else (spelling,):
                if found := endings.find(form):
                    return found
        return []

    def resolve(self, name: str) -> str:
        """The id of the frame that `name` means, or a UserError that says why there is none."""
        found = self.matches(name)
        if len(found) > 1:
            raise UserError(f"'{name}' could be {' or '.join(found[:3])}; give its folder too")
        if not found:
            raise NoSuchFrame(f"no frame named '{name}'{self._hint(name)}")
        return found[0]

    def _hint(self, name: str) -> str:
        if clip := self.clip(name.partition("#")[0]):
            return f" (that clip's frames are {self.frames[clip[0]].name(clip[0])} to #{len(clip) - 1})"
        if saved_frame_number(name) is not None:
            return " (if it is of a clip, put the labels into a folder that is named like that clip)"
        if name.isdecimal() and (padded := self._without_zeros.get(name.lstrip("0"))):
            return f" (a spreadsheet may have dropped the zeros of '{padded}')"
        return "" if name.isascii() else " (if the name is garbled here, save the file as UTF-8)"

    @cached_property
    def _without_zeros(self) -> dict[str, str]:
        return {id_.lstrip("0"): id_ for id_ in self.frames if id_.isdecimal()}
