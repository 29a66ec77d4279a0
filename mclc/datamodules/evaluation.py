"""Whole frames for validation and testing."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from torch.utils.data import DataLoader, Dataset

from mclc.datamodules.sharding import shard
from mclc.io.clicks import Point
from mclc.io.masks import resize_mask
from mclc.labels.provision import Labels
from mclc.pseudo.scene import Scene
from mclc.pseudo.windows import rough_area
from mclc.support.threads import parallel_map

Truth = Literal["masks", "pseudo masks", "clicks"]


class Sample:
    """One frame and all it is judged by. Not a tuple or a dataclass, so that Lightning passes it on untouched."""

    mask: np.ndarray  # against clicks, each target is one pixel that holds its rough area
    ignored: np.ndarray | None = None
    clicks: tuple[Point, ...] = ()  # that a pseudo mask grew from
    probability: np.ndarray | None = None  # where it was worked out beforehand

    def __init__(self, id_: str, pixels: np.ndarray, truth: Truth, counted: bool) -> None:
        self.id, self.pixels, self.truth, self.counted = id_, pixels, truth, counted


class Frames(Dataset[Sample]):
    """One process's share. A short share ends in a frame that is not counted, so that all take equally many steps."""

    def __init__(self, labels: Labels, ids: list[str], truth: Truth, resize: int | None, place: tuple[int, int]):
        self.labels, self.ids, self.truth, self.resize = labels, ids, truth, resize
        self.numbers = shard(len(ids), *place)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Sample:
        number = self.numbers[index]
        id_, dataset = self.ids[number % len(self.ids)], self.labels.dataset
        labelled = self.labels.get(id_) if self.truth == "pseudo masks" else None
        pixels = labelled.pixels if labelled else dataset.frame(id_)
        shape = (self.resize, self.resize) if self.resize else pixels.shape
        sample = Sample(id_, pixels, self.truth, counted=number < len(self.ids))
        if labelled:
            sample.mask = resize_mask(labelled.mask, shape)
            sample.clicks = tuple((click.x, click.y) for click in labelled.clicks)
        elif self.truth == "masks":
            sample.mask = resize_mask(dataset.true_mask(id_, pixels.shape), shape)
        else:
            sample.mask = self._marks(id_, pixels, shape)
        if (ignored := dataset.ignored(id_, pixels.shape)) is not None:
            sample.ignored = resize_mask(ignored, shape)
        return sample

    def _marks(self, id_: str, pixels: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Placed one by one, because resampling would drop single pixels."""
        marks, scene = np.zeros(shape, dtype=np.float32), Scene(pixels)
        down, across = np.divide(shape, pixels.shape)
        for click in self.labels.dataset.targets(id_, pixels.shape):
            area = rough_area(scene, click) * down * across
            marks[int((click.y + 0.5) * down), int((click.x + 0.5) * across)] = max(area, 2)
        return marks


class FrameLoader(DataLoader[Sample]):
    """Reads ahead in threads. Worker processes would take longer to start than most validations take.

    `probability`, if given, is worked out in those threads too.
    """

    def __init__(self, frames: Frames, threads: int, probability: Callable[[np.ndarray], np.ndarray] | None = None):
        super().__init__(frames, batch_size=None)
        self.threads, self.probability = threads, probability

    def __iter__(self) -> Iterator[Sample]:  # type: ignore[override]
        return parallel_map(self._load, range(len(self)), self.threads, ahead=2)

    def _load(self, index: int) -> Sample:
        sample = self.dataset[index]
        if self.probability and sample.counted:
            sample.probability = self.probability(sample.pixels)
        return sample
