"""A file that may hold clicks, with all that a format needs to judge and to read it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mclc.errors import UserError, require
from mclc.files.table import Table, read_table
from mclc.files.text import read_text, tidy
from mclc.frames.names import FrameNames, NoSuchFrame, folder_of, frame_id

_ADDED_TO_NAMES = re.compile(
    r"^(results?|points?|rois?|roiset)[ _-]+(of |from )?"
    r"|[ _.-]+(points?|results?|shapes|labels?|rois?|roiset|gt|(all)?spots|in \S+ per \S+)$",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*(e[-+]?\d+)?|nan)", re.IGNORECASE)


@dataclass
class Document:
    """`root` is the folder that its name is taken relative to."""

    path: Path
    root: Path
    names: FrameNames

    @cached_property
    def text(self) -> str:
        return read_text(self.path).content

    def mentions(self, *keys: str) -> bool:
        """Whether the text has each of these patterns as a JSON key. That still holds of a damaged file."""
        return all(re.search(rf'"({key})"\s*:', self.text, re.IGNORECASE) for key in keys)

    def has_tag(self, tag: str) -> bool:
        """Whether the text has such an XML element."""
        return bool(re.search(rf"<(\w+:)?({tag})[\s>/]", self.text, re.IGNORECASE))

    def json(self) -> Any:
        """The parsed content, or a UserError that names the line."""
        try:
            return json.loads(self.text)
        except json.JSONDecodeError as error:
            raise UserError(f"{self.path}:{error.lineno}: not valid JSON ({error.msg})") from error

    def xml(self) -> ElementTree.Element:
        """The parsed content, with tags in lower case and without namespaces."""
        text = re.sub(r"^\s*<\?xml.*?\?>", "", self.text, flags=re.DOTALL)
        require("<!ENTITY" not in text, "XML entities are not supported")
        try:
            root = ElementTree.fromstring(text)
        except ElementTree.ParseError as error:
            raise UserError(f"{self.path}:{error.position[0]}: not valid XML ({error})") from error
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2].casefold()
        return root

    def table(self, is_header: Callable[[Sequence[str]], bool]) -> Table | None:
        """The delimited text below the first row that passes as the header, if any does."""
        return read_table(self.path, is_header)

    @cached_property
    def _own_names(self) -> list[str]:
        """What the file may be named after: itself, also without one of its folders, as in train/labels/7.txt."""
        *folders, stem = frame_id(self.path, self.root).split("/")
        shortened = [[*folders[:i], *folders[i + 1 :]] for i in reversed(range(len(folders)))]
        stems = dict.fromkeys([stem, _ADDED_TO_NAMES.sub("", stem)])
        return ["/".join([*path, stem]) for stem in stems for path in (folders, *shortened)]

    @cached_property
    def frame(self) -> str | None:
        """The id of the frame that the file is named after."""
        candidates = map(self.names.matches, self._own_names)
        return next((ids[0] for ids in candidates if len(ids) == 1), None)

    @cached_property
    def sequence(self) -> list[str]:
        """The frames of the clip or folder that the file is named after, or else of the only one beside it."""
        if named := next(filter(None, map(self.names.sequence, self._own_names)), None):
            return named
        sequences, here = self.names.sequences, folder_of(frame_id(self.path, self.root))
        has_frames_below = self.names.sequences_below(here)
        for folder in (here,) if has_frames_below else (here, folder_of(here)):  # gt/gt.txt lies beside img1/
            if folder in sequences:
                return sequences[folder]
            if len(below := self.names.sequences_below(folder)) == 1:
                return below[0]
        return []

    def numbered(self, number: int) -> str:
        """The id of that frame of `sequence`, counted from 0. Raises a UserError if there is none."""
        if not self.sequence:
            raise NoSuchFrame("no clip or sequence folder has this file's name")
        require(0 <= number < len(self.sequence), f"there is no frame {number}: the last is {len(self.sequence) - 1}")
        return self.sequence[number]

    @cached_property
    def rows(self) -> list[tuple[int, list[str]]]:
        """The number and the cells of each line that is neither empty nor a comment."""
        rows = []
        for count, line in enumerate(self.text.splitlines(), 1):
            cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", line) else r"\s+", line.strip().rstrip(",;|"))
            cells = [tidy(cell).strip("\"'") for cell in cells]
            if any(cells) and not cells[0].startswith(("# ", "sep=")):
                rows.append((count, cells))
        return rows

    @cached_property
    def rows_of_numbers(self) -> list[tuple[int, list[str]]]:
        """The number and the cells of each line that is mostly numbers, whatever separates them."""
        rows = []
        for count, line in enumerate(self.text.splitlines(), 1):
            plain = tidy(line).replace('"', "").strip(",;|")
            commas_are_decimal = re.search(r"\d\s*[;\t|]|\d +[-\d]", plain)
            cells = re.split(r"[;\s|]+" if commas_are_decimal else r"[,;\s]+", plain)
            if 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells):
                rows.append((count, cells))
        return rows

    def near(self, name: str) -> str:
        """`name` as it should be looked up: a file means the frames of its own folder before all others."""
        if len(self.names.matches(name)) == 1:
            return name
        *folders, stem = frame_id(self.path, self.root).split("/")
        split = re.split(r"[_\-. ]", stem)[-1]  # annotations/instances_train.json is about train/
        for prefix in ("/".join(folders), "/".join(folders[:-1]), split, "/".join([*folders, stem])):
            if len(found := self.names.matches(f"{prefix}/{name}")) == 1:
                return found[0]
        return name
