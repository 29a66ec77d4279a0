"""Cutting the crops of a batch."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader, Dataset

from mclc.datamodules.frames import FrameInfo, TrainingFrames, paint
from mclc.datamodules.loading import Loading
from mclc.datamodules.pasting import cut_out_targets, paste
from mclc.datamodules.replay import Replay
from mclc.datamodules.sampler import CropSpec
from mclc.models.losses import IGNORED

FAINTEST = 0.25  # the share of its contrast that a faded target keeps
PASTING_SIDE = 64  # a crop is given one target for so many pixels of its side


class Crops(Dataset[tuple[Tensor, Tensor]]):
    """From a batch's specs to its images (n, channels, side, side) and masks (n, 1, side, side)."""

    def __init__(self, frames: TrainingFrames, loading: Loading) -> None:
        self.frames, self.loading = frames, loading
        # Generated video teaches that what stands still on the ground is no target, so the clicks must agree.
        is_replayed = loading.replay and not frames.are_stills and not frames.targets_stand_still
        self._replay = Replay(frames) if is_replayed else None
        # A pasted target would have no motion of its own.
        self._cutouts = cut_out_targets(frames) if loading.pasting and frames.are_stills else []

    def __getitem__(self, specs: list[CropSpec]) -> tuple[Tensor, Tensor]:
        pairs = torch.stack([self._crop(spec) for spec in specs])
        return pairs[:, :-1], pairs[:, -1:]

    def _crop(self, spec: CropSpec) -> Tensor:
        rng = np.random.default_rng((*spec.seed, 1))
        if self._cutouts and rng.random() < spec.pasting:
            pair = self._cut(self.frames, spec)
            for _ in range(math.ceil(spec.side / PASTING_SIDE)):
                paste(pair, self._cutouts, rng)
            return pair
        if spec.spot is not None or not self.frames.has_motion(spec.id):
            return self._cut(self.frames, spec)
        if self._replay and rng.random() < self.loading.replay:
            return self._cut(self._replay, spec._replace(id=self._replay.draw(rng), zoom=0, outline=None))
        pair = self._cut(self.frames, spec)
        if pair[-1].max() > 0 and rng.random() < self.loading.fading:
            elsewhere = spec._replace(spot=rng.integers(self.frames.info(spec.id).shape))
            return faded(pair, self._cut(self.frames, elsewhere), FAINTEST ** rng.uniform(0.3, 1))
        return pair

    def _cut(self, frames: TrainingFrames | Replay, spec: CropSpec) -> Tensor:
        info = frames.info(spec.id)
        rng = np.random.default_rng(spec.seed)
        is_zoomed = rng.random() < 0.5
        zoom = np.exp(rng.uniform(-spec.zoom, spec.zoom)) if is_zoomed else 1
        side = round(spec.side * zoom)
        top, left = self._corner(info, spec.spot, side, rng)
        place = np.s_[top : top + side, left : left + side]

        image = frames.image(spec.id, place)
        height, width = image.shape[1:]
        targets = paint(info.target_pixels if spec.outline is None else spec.outline, (top, left), (height, width))
        mask = targets.astype(np.float32)
        if (ignored := info.ignored(place)) is not None:
            mask[ignored & ~targets] = IGNORED
        pair = torch.cat([image, torch.from_numpy(mask)[None]])
        if (height, width) != (side, side):  # padded with its mean: repeating the border would smear a target on it
            pair = functional.pad(pair, (0, side - width, 0, side - height))
        if side != spec.side:
            pair = functional.interpolate(pair[None], spec.side, mode="bilinear")[0]
            pair[-1].round_()
        return pair

    def _corner(self, info: FrameInfo, spot: np.ndarray | None, side: int, rng: np.random.Generator) -> np.ndarray:
        room = np.maximum(np.subtract(info.shape, side), 0)
        if spot is None:
            spot = self._choose_spot(info, rng)
        if spot is None:
            return rng.integers(room + 1)
        margin = side // 8
        return np.clip(spot - rng.integers(margin, side - margin, 2), 0, room)

    def _choose_spot(self, info: FrameInfo, rng: np.random.Generator) -> np.ndarray | None:
        """A pixel of a target or of bright clutter. None means a random place."""
        draw = rng.random()
        if draw >= self.loading.target_share + self.loading.clutter_share:
            return None
        spots = info.target_pixels if draw < self.loading.target_share else info.clutter
        return spots[rng.integers(len(spots))] if len(spots) else None


def faded(pair: Tensor, backdrop: Tensor, kept: float) -> Tensor:
    """The crop's targets keep this share of their contrast, and the backdrop makes up the noise that is lost with it.

    People click what they can see well, and a detector that learns only those forgets the faint ones.
    """
    has_past = min(pair[-2].min(), backdrop[-2].min()) > 0
    if backdrop[-1].any() or not has_past:
        return pair
    return torch.cat([kept * pair[:-2] + math.sqrt(1 - kept**2) * backdrop[:-2], pair[-2:]])


class LazyLoader(DataLoader[Any]):
    """Starts its workers only when the first batch is asked for.

    Lightning makes its first iterator before it has restored the epoch, so a resumed run would replay epoch 0.
    """

    def __iter__(self) -> Iterator[Any]:  # type: ignore[override]
        yield from super().__iter__()
