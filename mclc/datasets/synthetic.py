"""A generated set, for trying mclc without any download."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from filelock import FileLock

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.errors import require
from mclc.io.atomic import write_text
from mclc.io.layouts import Split, read_split
from mclc.io.masks import write_mask, write_png
from mclc.support.places import cache_folder

GENERATOR_VERSION = 1


@DATASETS.register
@dataclass
class Synthetic(Dataset):
    """Generated frames with clutter, kept in the cache

    Args:
        frames: Number of frames; every fourth is a test frame.
        side: Height and width of a frame.
    """

    frames: int = 160
    side: int = 128

    crop_size = 64

    def __post_init__(self) -> None:
        require(self.frames >= 4 and self.side >= 48, "Synthetic needs --data.frames 4 and --data.side 48, or more")

    def find(self) -> Path:
        parent = Path(self.root).expanduser() if self.root else cache_folder()
        return parent / f"synthetic-v{GENERATOR_VERSION}-{self.frames}x{self.side}"

    def availability(self) -> str:
        return "built in"

    def fetch(self) -> None:
        folder = self.find()
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            if not (folder / "test.txt").exists():
                self._generate(folder)

    def _generate(self, folder: Path) -> None:
        from mclc.synthesis.scenes import scene

        ids = [f"frame_{number:04}" for number in range(self.frames)]
        for number, id_ in enumerate(ids):
            rng = np.random.default_rng(number)
            frame, mask = scene(rng, self.side, self.side, rng.choice([0, 1, 1, 2, 2, 2, 3, 3]))
            write_png(folder / "images" / f"{id_}.png", frame)
            write_mask(folder / "masks" / f"{id_}.png", mask)
        write_text(folder / "train.txt", "\n".join(sorted({*ids} - {*ids[3::4]})))
        write_text(folder / "test.txt", "\n".join(ids[3::4]))  # last, so that it marks a finished set

    def choose_split(self) -> Split:
        split = read_split(self.layout, self.lists)
        assert split
        return split

    def describe(self) -> str:
        return f"{super().describe()} (generated, not in the paper)"
