"""A user's own frames."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset, SplitName
from mclc.datasets.clip_ends import FEW_CLIPS, Ends, hold_out_ends
from mclc.datasets.copies import near_copies, scenes_of, sketch
from mclc.datasets.sequences import is_one_sequence, sequence_of
from mclc.datasets.side_files import defer_to_masks
from mclc.datasets.splitting import Parted, hold_out, hold_out_sequences
from mclc.errors import UserError, require, warn
from mclc.frames.ignoring import DRAWN, packed
from mclc.frames.layouts.conventions import FORMAT_1_SPLIT_NAMES, TEST_NAMES
from mclc.frames.layouts.discovery import read_layout
from mclc.frames.layouts.layout import Layout
from mclc.frames.layouts.splits import ALL_NAMES, Split, read_split
from mclc.frames.names import folder_of, frame_id
from mclc.labels.collection import Annotations
from mclc.labels.discovery import find_clicks
from mclc.motion.channels import LOOK_BACK
from mclc.motion.sequences import sequences_in
from mclc.wording import command, counted, some_of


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

    @cached_property
    def packed_ignore(self) -> str | None:
        """By default the region that was drawn in the page."""
        drawn = self.find() / DRAWN
        return packed(drawn if self.ignore is None and drawn.is_file() else self.ignore)

    def read_layout(self) -> Layout:
        return read_layout(self.find(), [Path(folder).expanduser() for folder in self.also or ()])

    @cached_property
    def sequences(self) -> dict[str, list[str]]:
        return sequences_in(self.layout)

    def find_clicks(self) -> Annotations | None:
        annotations = find_clicks(self.layout)
        if annotations.frames or annotations.problems:
            defer_to_masks(annotations, self.layout)
            return annotations
        self.layout.passed_over |= annotations.passed_over
        self.layout.problems += annotations.problems
        if self.layout.masks:
            return None
        reasons = self.layout.unread()
        raise UserError(
            f"found no clicks in {self.layout.root}. Add a points.csv with the columns image,x,y, "
            f"or click the targets with: {command('mclc', 'annotate', self.find())}"
            + (f"\n  Passed over: {some_of(reasons, 10)}" if reasons else "")
        )

    def choose_split(self) -> Split:
        clicked = self.annotations.frames.keys() if self.annotations else set()
        labelled = self._readable(self.layout.masks.keys() | clicked)
        given, unparted = self._given_splits()
        train = [id_ for split in given for id_ in split.train if id_ in labelled]
        test = [id_ for split in given for id_ in split.test if id_ in labelled]
        sources = [split.source for split in given]
        in_few_clips, others = self._in_few_clips(sorted(labelled.intersection(unparted)))
        if others:
            kept, held = self._set_aside_for_testing(others)
            train, test = train + kept, test + held
            by_sequence = self._keeps_sequences and any(self._sequence(id_) != id_ for id_ in others)
            sources.append(f"by {'sequence' if by_sequence else 'name'}, with seed {self.split_seed}")
        ends = self._ends_for_testing(in_few_clips)
        if in_few_clips:
            sources.append("the end of each clip")
        train, test = sorted(train + ends.kept), sorted(test + ends.held)
        is_given = self.test_share == 1 or not (in_few_clips or others)
        return Split("; ".join(sources), train, test, ends.gap, is_given)

    def _readable(self, ids: Iterable[str]) -> set[str]:
        return {id_ for id_ in ids if id_ in self.layout.images and not self.layout.images[id_].is_damaged}

    @property
    def _keeps_sequences(self) -> bool:
        return self.split_by in ("auto", "sequence")

    def _in_few_clips(self, ids: Sequence[str]) -> Parted:
        """The frames of clips, if there are so few that each is split in time; and the other frames."""
        clips = {folder_of(id_) for id_ in ids if self.sequence_of(id_)} if self.split_by == "auto" else set()
        if len(clips) >= FEW_CLIPS:
            clips = set()
        return [id_ for id_ in ids if folder_of(id_) in clips], [id_ for id_ in ids if folder_of(id_) not in clips]

    def _ends_for_testing(self, ids: list[str]) -> Ends:
        if self.test_share == 1 or not ids:
            return Ends([], [], ids, [])
        ends = hold_out_ends(ids, self.sequences, self.test_share, least_kept=1 / 3)
        if ends.crowded:
            self._doubts_about_the_test.append(
                f"the test frames of {some_of(map(self.layout.sequence_name, ends.crowded), 3)} are near copies of "
                f"training frames, under {LOOK_BACK} frames away, so the test will flatter. Label frames further apart"
            )
        return ends

    def hold_out_for_validation(self, ids: Sequence[str], share: float, spare: Sequence[str] = ()) -> Parted:
        in_few_clips, others = self._in_few_clips(ids)
        kept, held = self.hold_out(others, share, "validation")
        if not in_few_clips:
            return kept, held
        ends = hold_out_ends([*in_few_clips, *spare], self.sequences, share, least_kept=2 / 3)
        return sorted({*kept, *ends.kept} - {*spare}), sorted(held + ends.held)

    def _set_aside_for_testing(self, ids: list[str]) -> Parted:
        if self.test_share == 1:
            return [], ids
        parts = [self.hold_out(own, self.test_share, f"test/{self.split_seed}") for own in self._by_class(ids)]
        return [id_ for kept, _ in parts for id_ in kept], [id_ for _, held in parts for id_ in held]

    def _by_class(self, ids: list[str]) -> list[list[str]]:
        """So that each class is on both sides of a split. A sequence goes by the rarest of its classes."""
        if len(self.class_names) < 2 or self.split_version < 3:
            return [ids]
        sequences = defaultdict(list)
        for id_ in ids:
            sequences[id_ if self.split_by == "frame" else self._sequence(id_)].append(id_)
        classes = [sorted(self.classes_in(own)) for own in sequences.values()]
        counts, pools = Counter(name for names in classes for name in names), defaultdict(list)
        for own, names in zip(sequences.values(), classes, strict=True):
            pools[min(names, key=counts.__getitem__, default="")].append(own)
        # A lone sequence would be cut in two. Its class is better learnt from all of it.
        lone = [id_ for pool in pools.values() if len(pool) == 1 for id_ in pool[0]]
        shared = [[id_ for own in pool for id_ in own] for pool in pools.values() if len(pool) > 1]
        return [*shared, *([id_] for id_ in lone)] if shared else [ids]

    @property
    def _is_listed_by_cvat(self) -> bool:
        """Its YOLO export names every frame in a train.txt, which is no split."""
        holds = self.layout.tree.holds
        return holds("obj.data") and not any(holds(f"{name}.txt") for name in TEST_NAMES)

    def _given_splits(self) -> tuple[list[Split], list[str]]:
        """The splits that lists or folders give, and the frames that none of them is about."""
        names = FORMAT_1_SPLIT_NAMES if self.split_version == 1 else ALL_NAMES
        members = self.layout.members
        if self._is_listed_by_cvat and self.split_by == "auto" and not self.lists:
            return [], list(self.layout.images)
        if not (members and self.also) and (split := read_split(self.layout, self.lists, names)):
            return [split], []
        if not members or self.split_version == 1:
            return [], list(self.layout.images)
        given, unparted = [], []
        for name, member in members.items():
            if split := read_split(member, self.lists, names):
                train, test = ([f"{name}/{id_}" for id_ in side] for side in (split.train, split.test))
                given.append(Split(f"{name}: {split.source}", train, test))
                self.layout.problems += member.problems
            else:
                unparted += [f"{name}/{id_}" for id_ in member.images]
        return given, unparted

    def hold_out(self, ids: Sequence[str], share: float, seed: str) -> Parted:
        """Hold out `share` of each set, and never split a sequence."""
        if self.split_version == 1:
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
            tell = self._doubts_about_the_test.append if role == "test" else warn
            tell(f"{sequences.pop()} is the only sequence, so its end serves for {role}; new scenes will score lower")
        return held

    def _sequence(self, id_: str) -> str:
        part = self.part_of(id_)
        if self.split_by == "auto" and self.sequence_of(id_):
            return folder_of(id_)
        if part in self._sets_that_are_sequences:
            return part
        folder = sequence_of(id_, self.layout.images[id_], part)
        return self._scenes.get(id_, id_) if folder == id_ else folder

    @cached_property
    def _scenes(self) -> dict[str, str]:
        return scenes_of(self.layout) if self.split_by == "auto" else {}

    def check(self, split: SplitName, decode: bool = True) -> None:
        super().check(split, decode)
        if split == "all":  # then the split does not matter
            return
        for doubt in self._doubts_about_the_test:
            warn(doubt)
        if not decode or self.split.is_given or self.split_by == "frame":
            return
        test, train = ([id_ for id_ in side if id_ in self._sketches] for side in (self.split.test, self.split.train))
        if leaked := near_copies(test, train, self._sketches):
            warn(
                f"{len(leaked)} of the test frames ({some_of(leaked, 3)}) are near copies of training frames, so the "
                "test will flatter. Give each scene a folder of its own, or list the test frames in test.txt"
            )

    def _note(self, id_: str, pixels: np.ndarray) -> None:
        super()._note(id_, pixels)
        if not self.sequence_of(id_):
            self._sketches[id_] = sketch(pixels)

    @cached_property
    def _doubts_about_the_test(self) -> list[str]:
        return []

    @cached_property
    def _sketches(self) -> dict[str, np.ndarray]:
        return {}

    @cached_property
    def _sets_that_are_sequences(self) -> set[str]:
        """Sequences with an images/ and a masks/ each look just like several sets."""
        if not self._keeps_sequences:
            return set()
        return {name for name, member in self.layout.members.items() if is_one_sequence(member)}

    def _id_in_format_1(self, id_: str) -> str:
        """Format 1 knew no sets within a folder, and so named their frames by the whole path."""
        return frame_id(self.layout.images[id_].path, self.layout.root) if self.layout.members else id_

    def describe(self) -> str:
        unused = len(self.layout.images) - len(self.ids("all"))
        sources = [*self.annotations.sources] if self.annotations else []
        if not all(map(self.is_clicked, self.ids("all"))) and not self.clicks:
            sources.append("the masks")
        left_out = f"; {counted(unused, 'unlabelled or unlisted frame')} left out" if unused else ""
        return f"{super().describe()}; clicks from {', '.join(sources)}{left_out}"

    def _ids_to_check(self, split: SplitName) -> list[str]:
        clicked = self._readable(self.annotations.frames if self.annotations else ())
        return sorted(clicked.union(self.ids("all")))
