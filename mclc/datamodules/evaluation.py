"""Whole frames for validation and testing: what the pipeline is given, and the truth that it is held to."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
from torch.utils.data import Dataset

from mclc.core.clicks import Box, Click, Point
from mclc.core.components import Components
from mclc.datamodules.sharding import shard
from mclc.errors import require
from mclc.frames.masks import resize_mask
from mclc.frames.names import folder_of, sequence_order
from mclc.metrics.counting import Counts, tally
from mclc.metrics.matching import Matching, match_clicks, match_masks
from mclc.pipeline.sources import Input
from mclc.pseudo.scene import Scene
from mclc.pseudo.windows import rough_area
from mclc.supervision.labels import Labelled, Labels
from mclc.tracking.tracker import DELAY
from mclc.wording import some_of

Truth = Literal["masks", "pseudo masks", "clicks"]


class Marks(NamedTuple):
    """A frame's clicks, as `match_clicks` takes them, and the click of each mark."""

    areas: np.ndarray
    boxes: dict[Point, Box]
    clicks: dict[Point, Click]


class Frames(Dataset["Sample"]):
    """One process's frames. A short shard is padded with an uncounted frame, so that all take equally many steps."""

    def __init__(
        self, labels: Labels, ids: list[str], truth: Truth, resize: int | None, place: tuple[int, int]
    ) -> None:
        self.labels, self.truth, self.resize = labels, truth, resize
        self.ids = sorted(ids, key=sequence_order) if any(map(labels.dataset.has_past, ids)) else ids
        self._numbers = shard(len(ids), *place)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> "Sample":
        number = self._numbers[index]
        return Sample(self, self.ids[number % len(self.ids)], counted=number < len(self.ids))

    def inputs(self, with_past: bool, track: bool) -> Iterator[Input]:
        """Those of the counted samples, in order. To `track`, each clip is played from its start, labelled or not."""
        dataset = self.labels.dataset
        ids = [self.ids[number] for number in self._numbers if number < len(self.ids)]
        if not track:
            return dataset.inputs(ids, with_past)
        stills = [id_ for id_ in ids if not dataset.sequence_of(id_)]
        require(not stills, f"--track needs clips or consecutive frames, and these are stills: {some_of(stills, 3)}")
        played = []
        for name, (*_, last) in groupby(ids, folder_of):
            end = None if dataset.class_names else dataset.number_of(last) + DELAY + 1  # a name takes the whole track
            played += dataset.sequences[name][:end]
        return dataset.inputs(played, with_past=True)


class Sample:
    """One frame's truth, worked out when it is asked for. Lightning would take a tuple or a dataclass apart."""

    def __init__(self, frames: Frames, id_: str, counted: bool) -> None:
        self.frames, self.id, self.counted = frames, id_, counted
        self.truth, self._dataset = frames.truth, frames.labels.dataset

    @cached_property
    def pixels(self) -> np.ndarray:
        """Set it if the frame has been read already."""
        return self._dataset.frame(self.id)

    @property
    def shape(self) -> tuple[int, ...]:
        """That at which it is scored."""
        return (self.frames.resize,) * 2 if self.frames.resize else self.pixels.shape

    @cached_property
    def labelled(self) -> Labelled:
        """With its pseudo mask."""
        return self.frames.labels.get(self.id)

    @cached_property
    def mask(self) -> np.ndarray:
        """Against clicks, each target is one pixel that holds its rough area."""
        if self.truth == "clicks":
            return self.marks.areas
        mask = (
            self.labelled.mask if self.truth == "pseudo masks" else self._dataset.true_mask(self.id, self.pixels.shape)
        )
        return resize_mask(mask, self.shape)

    @cached_property
    def ignored(self) -> np.ndarray | None:
        is_pseudo = self.truth == "pseudo masks"
        region = self.labelled.ignored if is_pseudo else self._dataset.ignored(self.id, self.pixels.shape)
        return None if region is None else resize_mask(region, self.shape)

    @cached_property
    def marks(self) -> Marks:
        """Placed one by one, because resampling would drop single pixels."""
        marks, scene = Marks(np.zeros(self.shape, dtype=np.float32), {}, {}), Scene(self.pixels)
        down, across = np.divide(self.shape, self.pixels.shape)

        def placed(x: int, y: int) -> Point:
            return int((x + 0.5) * across), int((y + 0.5) * down)

        for click in self._dataset.targets(self.id, self.pixels.shape):
            x, y = placed(click.x, click.y)
            marks.areas[y, x] = max(rough_area(scene, click) * down * across, 2)
            marks.clicks[x, y] = click
            if click.box:
                marks.boxes[x, y] = (*placed(*click.box[:2]), *placed(*click.box[2:]))
        return marks

    def match(self, found: Components) -> Matching:
        """Which detections hit which targets."""
        return self.match_marks(found) if self.truth == "clicks" else match_masks(found, self.mask, self.ignored)

    def match_marks(self, found: Components) -> Matching:
        """The same against the clicks, which alone have identities."""
        return match_clicks(found, self.marks.areas, self.ignored, self.marks.boxes)

    def count(self, found: Components) -> Counts:
        return tally(self.match(found), self.shape, None if self.truth == "clicks" else self.mask, self.ignored)
