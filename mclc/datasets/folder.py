"""A user's own frames."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset, SplitName
from mclc.datasets.sequences import is_one_sequence, sequence_of
from mclc.datasets.splitting import Parted, hold_out, hold_out_sequences
from mclc.errors import UserError, require, warn
from mclc.io.layouts.conventions import FORMAT_1_SPLIT_NAMES
from mclc.io.layouts.discovery import read_layout
from mclc.io.layouts.layout import Layout
from mclc.io.layouts.splits import ALL_NAMES, Split, read_split
from mclc.io.marks.book import ClickBook
from mclc.io.marks.discovery import find_clicks
from mclc.io.names import frame_id
from mclc.support.wording import command, counted, some_of


@DATASETS.register
@dataclass
class Folder(Dataset):
    """Your own frames, with clicks, boxes or masks

    Args:
        test_share: Share of the labelled frames that is kept for testing when the folder has no lists.
        split_seed: Seed of that split.
        also: Further folders, which train as one set with the first. Give --data.also+ DIR for each.
    """

    test_share: float = 0.2
    split_seed: int = 0
    also: list[str] | None = None

    split_to_label = "all"

    def __post_init__(self) -> None:
        require(0 <= self.test_share <= 1, "--data.test_share must be between 0 and 1")

    def find(self) -> Path:
        if not self.root:
            raise UserError("--data Folder needs --data.root DIR, the folder that holds images/ and points.csv")
        return Path(self.root).expanduser()

    def availability(self) -> str:
        return "give it with --data.root"

    def read_layout(self) -> Layout:
        return read_layout(self.find(), [Path(folder).expanduser() for folder in self.also or ()])

    def find_clicks(self) -> ClickBook | None:
        book = find_clicks(self.layout)
        if book.frames or book.problems:
            return book
        self.layout.passed_over |= book.passed_over
        self.layout.problems += book.problems
        if self.layout.masks:
            return None
        reasons = [f"{path.name} ({reason})" for path, reason in self.layout.passed_over.items()]
        raise UserError(
            f"found no clicks in {self.layout.root}. Add a points.csv with the columns image,x,y, "
            f"or click the targets with: {command('mclc', 'annotate', self.find())}"
            + (f"\n  Passed over: {some_of(reasons, 10)}" if reasons else "")
        )

    def choose_split(self) -> Split:
        clicked = self.book.frames.keys() if self.book else set()
        labelled = (self.layout.masks.keys() | clicked) & self.layout.images.keys()
        given, unparted = self._given_splits()
        train = [id_ for split in given for id_ in split.train if id_ in labelled]
        test = [id_ for split in given for id_ in split.test if id_ in labelled]
        sources = [split.source for split in given]
        if ids := sorted(labelled.intersection(unparted)):
            kept, held = self._set_aside_for_testing(ids)
            train, test = train + kept, test + held
            by_sequence = self.split_by == "sequence" and any(self._sequence(id_) != id_ for id_ in ids)
            sources.append(f"by {'sequence' if by_sequence else 'name'}, with seed {self.split_seed}")
        return Split("; ".join(sources), sorted(train), sorted(test))

    def _set_aside_for_testing(self, ids: list[str]) -> Parted:
        if self.test_share == 1:
            return [], ids
        return self.hold_out(ids, self.test_share, f"test/{self.split_seed}")

    def _given_splits(self) -> tuple[list[Split], list[str]]:
        """The splits that lists or folders give, and the frames that none of them is about."""
        names = FORMAT_1_SPLIT_NAMES if self.split_by == "format-1" else ALL_NAMES
        members = self.layout.members
        if not (members and self.also) and (split := read_split(self.layout, self.lists, names)):
            return [split], []
        if not members or self.split_by == "format-1":
            return [], list(self.layout.images)
        given, unparted = [], []
        for name, member in members.items():
            if split := read_split(member, self.lists, names):
                sides = ([f"{name}/{id_}" for id_ in side] for side in (split.train, split.test))
                given.append(Split(f"{name}: {split.source}", *sides))
                self.layout.problems += member.problems
            else:
                unparted += [f"{name}/{id_}" for id_ in member.images]
        return given, unparted

    def hold_out(self, ids: Sequence[str], share: float, seed: str) -> Parted:
        """Each of several sets gives its share, and a sequence stays whole."""
        if self.split_by == "format-1":
            return hold_out(ids, share, seed, self._id_in_format_1)
        pools = defaultdict(list)
        for id_ in ids:
            part = self.part_of(id_)
            pools["" if part in self._sets_that_are_sequences else part].append(id_)
        held = {id_ for pool in pools.values() for id_ in self._hold_out_of(pool, share, seed)}
        return [id_ for id_ in ids if id_ not in held], [id_ for id_ in ids if id_ in held]

    def _hold_out_of(self, ids: list[str], share: float, seed: str) -> list[str]:
        if self.split_by == "frame":
            return hold_out(ids, share, seed)[1]
        held = hold_out_sequences(ids, share, seed, self._sequence)[1]
        if held and len(sequences := set(map(self._sequence, ids))) == 1:
            role = seed.partition("/")[0]
            warn(f"{sequences.pop()} is the only sequence, so its end serves for {role}; new scenes will score lower")
        return held

    def _sequence(self, id_: str) -> str:
        part = self.part_of(id_)
        return part if part in self._sets_that_are_sequences else sequence_of(id_, self.layout.images[id_], part)

    @cached_property
    def _sets_that_are_sequences(self) -> set[str]:
        """Sequences with an images/ and a masks/ each look just like several sets."""
        if self.split_by != "sequence":
            return set()
        return {name for name, member in self.layout.members.items() if is_one_sequence(member)}

    def _id_in_format_1(self, id_: str) -> str:
        """Format 1 knew no sets within a folder, and so named their frames by the whole path."""
        return frame_id(self.layout.images[id_].path, self.layout.root) if self.layout.members else id_

    def describe(self) -> str:
        unused = len(self.layout.images) - len(self.ids("all"))
        sources = [*self.book.sources] if self.book else []
        if not all(map(self.is_clicked, self.ids("all"))) and not self.clicks:
            sources.append("the masks")
        left_out = f"; {counted(unused, 'unlabelled or unlisted frame')} left out" if unused else ""
        return f"{super().describe()}; clicks from {', '.join(sources)}{left_out}"

    def _ids_to_check(self, split: SplitName) -> list[str]:
        clicked = self.book.frames.keys() & self.layout.images.keys() if self.book else set()
        return sorted(clicked.union(self.ids("all")))
