"""A user's own frames."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset, SplitName
from mclc.datasets.splitting import hold_out
from mclc.errors import UserError, require
from mclc.io.formats.book import ClickBook
from mclc.io.formats.discovery import find_clicks, read_clicks
from mclc.io.layouts import Split, read_split


@DATASETS.register
@dataclass
class Folder(Dataset):
    """Your own frames, with clicks, boxes or masks

    Args:
        test_share: Share of the labelled frames that is kept for testing when the folder has no lists.
        split_seed: Seed of that split.
    """

    test_share: float = 0.2
    split_seed: int = 0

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
    def book(self) -> ClickBook | None:
        book = read_clicks(self.layout, self.clicks) if self.clicks else find_clicks(self.layout)
        if book.frames or book.problems:
            return book
        require(
            self.layout.masks.keys() & self.layout.images.keys(),
            f"found no clicks in {self.layout.root}. Add a points.csv with the columns image,x,y, "
            "or click the targets with: mclc annotate",
        )
        return None

    def choose_split(self) -> Split:
        known = self.layout.masks.keys() | (self.book.frames.keys() if self.book else ())
        if split := read_split(self.layout, self.lists):
            return Split(split.source, *([id_ for id_ in ids if id_ in known] for ids in (split.train, split.test)))
        labelled = sorted(known & self.layout.images.keys())
        train, test = (
            ([], labelled) if self.test_share == 1 else hold_out(labelled, self.test_share, f"test/{self.split_seed}")
        )
        return Split(f"by name, with seed {self.split_seed}", train, test)

    def describe(self) -> str:
        unused = len(self.layout.images) - len(self.ids("all"))
        sources = ", ".join(self.book.sources) if self.book else "the masks"
        return f"{super().describe()}; clicks from {sources}" + (
            f"; {unused} unlabelled or unlisted frames left out" if unused else ""
        )

    def _ids_to_check(self, split: SplitName) -> list[str]:
        _ = self.split  # reading the lists notes their problems
        return list(self.layout.images)

    def _needs_mask(self, id_: str) -> bool:
        return False
