"""Whole frames for validation and testing."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from torch.utils.data import Dataset

from mclc.datamodules.sharding import shard
from mclc.io.masks import resize_mask

Truth = Literal["masks", "pseudo masks", "clicks"]


class Sample:
    """Not a tuple or a dataclass, so that Lightning passes it on untouched."""

    def __init__(self, id_: str, pixels: np.ndarray, mask: np.ndarray, counted: bool) -> None:
        self.id, self.pixels, self.mask, self.counted = id_, pixels, mask, counted


class Frames(Dataset[Sample]):
    """One process's share. A short share ends in a frame that is not counted, so that all take equally many steps."""

    def __init__(
        self,
        ids: list[str],
        read: Callable[[str], tuple[np.ndarray, np.ndarray]],
        truth: Truth,
        resize: int | None,
        rank: int,
        world_size: int,
    ) -> None:
        self.ids, self.read, self.truth, self.resize = ids, read, truth, resize
        self.numbers = shard(len(ids), rank, world_size)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Sample:
        number = self.numbers[index]
        id_ = self.ids[number % len(self.ids)]
        pixels, mask = self.read(id_)
        if self.resize and self.truth == "clicks":  # resampling would drop single pixels
            marks = ((np.argwhere(mask) + 0.5) * self.resize / mask.shape).astype(int)
            mask = np.zeros((self.resize, self.resize), dtype=bool)
            mask[tuple(marks.T)] = True
        elif self.resize:
            mask = resize_mask(mask, (self.resize, self.resize))
        return Sample(id_, pixels, mask, number < len(self.ids))
