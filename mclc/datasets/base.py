"""What every data set offers: frames, true masks, the clicks people gave, and a split."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from tqdm import tqdm

from mclc.errors import UserError, raise_problems, require
from mclc.io.formats.book import ClickBook
from mclc.io.formats.discovery import read_clicks
from mclc.io.frames import read_frame
from mclc.io.layouts import Layout, Split, read_layout
from mclc.io.masks import read_mask
from mclc.support.threads import parallel_map, usable_cores

SplitName = Literal["train", "test", "all"]


@dataclass
class Dataset:
    """A data set

    Args:
        root: The set's folder. By default a public set is looked for under $MCLC_DATA, else ./data.
        lists: The folder that holds the train and test lists, if not the usual one.
        clicks: A file or folder of clicks, such as masks_coarse, to use in place of the usual ones.
        black_hot: The frames show warm things dark.
    """

    root: str | None = None
    lists: str | None = None
    clicks: str | None = None
    black_hot: bool = False

    is_searched_for: ClassVar[bool] = False  # whether it can be found without `root`
    batch_size: ClassVar[int] = 16
    crop_size: ClassVar[int] = 256
    split_to_label: ClassVar[SplitName] = "train"

    @property
    def name(self) -> str:
        return type(self).__name__

    def find(self) -> Path:
        """The set's folder, or a UserError that says how to get one."""
        raise NotImplementedError

    def fetch(self) -> None:
        """Download or generate the set, if it is that kind and not there yet."""

    def choose_split(self) -> Split:
        raise NotImplementedError

    def availability(self) -> str:
        try:
            return f"found in {self.find()}"
        except UserError:
            return "not found"

    def scene(self, id_: str) -> str:
        """Frames of one scene are too alike to be parted between training and validation."""
        return id_

    @cached_property
    def layout(self) -> Layout:
        layout = read_layout(self.find())
        require(layout.images, f"found no frames in {layout.root}; put them in {layout.root / 'images'}")
        return layout

    @cached_property
    def split(self) -> Split:
        return self.choose_split()

    @cached_property
    def book(self) -> ClickBook | None:
        """The clicks that people gave. None: they are derived from the true masks."""
        return read_clicks(self.layout, self.clicks) if self.clicks else None

    def ids(self, split: SplitName) -> list[str]:
        return {"train": self.split.train, "test": self.split.test, "all": self.split.train + self.split.test}[split]

    def describe(self) -> str:
        split = self.split
        return (
            f"{self.name} in {self.layout.root}: {len(split.train)} training and {len(split.test)} test frames; "
            f"split: {split.source}"
        )

    def frame(self, id_: str) -> np.ndarray:
        return read_frame(self.layout.images[id_], self.black_hot)

    def true_mask(self, id_: str, shape: tuple[int, ...]) -> np.ndarray:
        require(id_ in self.layout.masks, f"{self.layout.images[id_]}: has no mask")
        return read_mask(self.layout.masks[id_], shape)

    def has_masks(self, ids: Sequence[str]) -> bool:
        return all(id_ in self.layout.masks for id_ in ids)

    def check(self, split: SplitName) -> None:
        """Read all that will be needed, and list every problem at once."""
        ids, book = self._ids_to_check(split), self.book
        checked = parallel_map(self._faults, ids, usable_cores())
        faults = [
            fault for found in tqdm(checked, "Checking frames", len(ids), leave=False, delay=2) for fault in found
        ]
        problems = [*self.layout.problems, *(book.problems if book else ()), *faults]
        raise_problems(str(self.layout.root), list(dict.fromkeys(problems)))

    def _ids_to_check(self, split: SplitName) -> list[str]:
        return self.ids(split)

    def _needs_mask(self, id_: str) -> bool:
        return self.book is None

    def _faults(self, id_: str) -> list[str]:
        faults = []
        try:
            shape = self.frame(id_).shape
            faults = self.book.faults(id_, shape) if self.book else []
            if id_ in self.layout.masks or self._needs_mask(id_):
                self.true_mask(id_, shape)
        except UserError as error:
            faults.append(str(error))
        return faults
