"""Whole frames for validation and testing."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Literal

import numpy as np
from torch.utils.data import DataLoader, Dataset

from mclc.core.clicks import Box, Point
from mclc.datamodules.sharding import shard
from mclc.datamodules.tracked import TrackedFrames
from mclc.frames.masks import resize_mask
from mclc.frames.names import sequence_order
from mclc.metrics.matching import Matching, match_clicks, match_masks
from mclc.motion.history import Frame
from mclc.pipeline.preprocessing import Preprocessing
from mclc.pseudo.scene import Scene
from mclc.pseudo.windows import rough_area
from mclc.supervision.labels import Labels
from mclc.support.threads import parallel_map

Truth = Literal["masks", "pseudo masks", "clicks"]


class Sample:
    """One frame and its ground truth. Not a tuple or a dataclass, so that Lightning passes it on untouched."""

    mask: np.ndarray  # against clicks, each target is one pixel that holds its rough area
    ignored: np.ndarray | None = None
    clicks: tuple[Point, ...] = ()  # that a pseudo mask grew from
    probability: np.ndarray | None = None  # where it was worked out beforehand
    boxes: dict[Point, Box] | None = None  # by their marks, against clicks
    tracks: np.ndarray | None = None  # after tracking: each pixel's track, or 0

    def __init__(self, id_: str, frame: Frame, truth: Truth, counted: bool) -> None:
        self.id, self.frame, self.truth, self.counted = id_, frame, truth, counted

    @property
    def pixels(self) -> np.ndarray:
        return self.frame.pixels

    def match(self, predicted: np.ndarray) -> Matching:
        """Which predicted parts hit which targets."""
        if self.truth == "clicks":
            return match_clicks(predicted, self.mask, self.ignored, self.boxes)
        return match_masks(predicted, self.mask, self.ignored)


class Frames(Dataset[Sample]):
    """One process's frames. A short shard is padded with an uncounted frame, so that all take equally many steps."""

    def __init__(
        self,
        labels: Labels,
        ids: list[str],
        truth: Truth,
        preprocessing: Preprocessing,
        place: tuple[int, int],
        tracked: TrackedFrames | None = None,
    ):
        self.labels, self.truth, self.resize = labels, truth, preprocessing.resize
        self.has_motion = preprocessing.motion and any(map(labels.dataset.has_past, ids))
        self.ids = sorted(ids, key=sequence_order) if any(map(labels.dataset.has_past, ids)) else ids
        self.tracked = tracked
        self.has_motion &= tracked is None  # that has seen it already
        self.numbers = shard(len(ids), *place)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Sample:
        return self.sample(index, next(self.with_past([index])))

    def with_past(self, indices: Sequence[int]) -> Iterator[Frame | None]:
        """Each frame with its history, read in order. None for each if motion is not used."""
        if not self.has_motion:
            return repeat(None, len(indices))
        return self.labels.dataset.with_past(self.ids[self.numbers[index] % len(self.ids)] for index in indices)

    def sample(self, index: int, frame: Frame | None) -> Sample:
        """The sample for one item of `with_past`."""
        number = self.numbers[index]
        id_, dataset = self.ids[number % len(self.ids)], self.labels.dataset
        labelled = self.labels.get(id_) if self.truth == "pseudo masks" else None
        frame = frame or Frame(labelled.pixels if labelled else dataset.frame(id_))
        pixels = frame.pixels
        shape = (self.resize, self.resize) if self.resize else pixels.shape
        sample = Sample(id_, frame, self.truth, counted=number < len(self.ids))
        if labelled:
            sample.mask = resize_mask(labelled.mask, shape)
            sample.clicks = tuple((click.x, click.y) for click in labelled.clicks)
        elif self.truth == "masks":
            sample.mask = resize_mask(dataset.true_mask(id_, pixels.shape), shape)
        else:
            sample.mask, sample.boxes = self._marks(id_, pixels, shape)
        if (ignored := labelled.ignored if labelled else dataset.ignored(id_, pixels.shape)) is not None:
            sample.ignored = resize_mask(ignored, shape)
        return sample

    def _marks(self, id_: str, pixels: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, dict[Point, Box]]:
        """Placed one by one, because resampling would drop single pixels."""
        marks, scene = np.zeros(shape, dtype=np.float32), Scene(pixels)
        down, across = np.divide(shape, pixels.shape)

        def placed(x: int, y: int) -> Point:
            return int((x + 0.5) * across), int((y + 0.5) * down)

        boxes = {}
        for click in self.labels.dataset.targets(id_, pixels.shape):
            x, y = placed(click.x, click.y)
            marks[y, x] = max(rough_area(scene, click) * down * across, 2)
            if click.box:
                boxes[x, y] = (*placed(*click.box[:2]), *placed(*click.box[2:]))
        return marks, boxes


class FrameLoader(DataLoader[Sample]):
    """Reads ahead in threads. Worker processes would take longer to start than most validations take.

    `probability`, if given, is worked out in those threads too.
    """

    def __init__(self, frames: Frames, threads: int, probability: Callable[[Frame], np.ndarray] | None = None):
        super().__init__(frames, batch_size=None)
        self.frames, self.threads, self.probability = frames, threads, probability

    def __iter__(self) -> Iterator[Sample]:  # type: ignore[override]
        samples = parallel_map(self._load, enumerate(self.frames.with_past(range(len(self)))), self.threads, ahead=2)
        return map(self._with_tracks, samples)

    def _with_tracks(self, sample: Sample) -> Sample:
        """The sample with the tracker's mask as its probability, 0 or 1."""
        if self.frames.tracked and sample.counted:
            sample.tracks = resize_mask(self.frames.tracked.painted(sample.id), sample.mask.shape)
            sample.probability = (sample.tracks > 0).astype(np.float32)
        return sample

    def _load(self, numbered: tuple[int, Frame | None]) -> Sample:
        sample = self.frames.sample(*numbered)
        if self.probability and sample.counted and not self.frames.tracked:
            sample.probability = self.probability(sample.frame)
        return sample
