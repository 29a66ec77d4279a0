"""Generated sets: one for trying mclc without any download, and the one that starter-generated learns from."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from filelock import FileLock

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.errors import require
from mclc.files.atomic import write_text
from mclc.frames.masks import write_mask, write_png
from mclc.support.places import cache_folder
from mclc.support.progress import progress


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
    generator_version: ClassVar[int] = 1
    test_every: ClassVar[int] = 4

    def __post_init__(self) -> None:
        require(self.frames >= 4 and self.side >= 48, f"{self.name} needs --data.frames 4 and --data.side 48, or more")

    def find(self) -> Path:
        parent = Path(self.root).expanduser() if self.root else cache_folder()
        return parent / f"{self.name.lower()}-v{self.generator_version}-{self.frames}x{self.side}"

    def availability(self) -> str:
        return "built in"

    def fetch(self) -> None:
        folder = self.find()
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            if not (folder / "test.txt").exists():
                self._generate(folder)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """One frame and its mask."""
        from mclc.synthesis.scenes import scene

        return scene(rng, self.side, self.side, rng.choice([0, 1, 1, 2, 2, 2, 3, 3]))

    def _generate(self, folder: Path) -> None:
        ids = [f"frame_{number:04}" for number in range(self.frames)]
        for number, id_ in enumerate(progress(ids, "Generating")):
            frame, mask = self.draw(np.random.default_rng(number))
            write_png(folder / "images" / f"{id_}.png", frame)
            write_mask(folder / "masks" / f"{id_}.png", mask)
        test = ids[3 :: self.test_every]
        write_text(folder / "train.txt", "\n".join(sorted({*ids} - {*test})))
        write_text(folder / "test.txt", "\n".join(test))  # last, so that it marks a finished set

    def describe(self) -> str:
        return f"{super().describe()} (generated, not in the paper)"


@DATASETS.register
@dataclass
class Landscapes(Synthetic):
    """Generated frames full of things that look like targets, kept in the cache

    Args:
        frames: Number of frames; every hundredth is a test frame.
    """

    frames: int = 400
    side: int = 144

    test_every = 100

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        from mclc.synthesis.landscapes import landscape

        return landscape(rng, self.side)
