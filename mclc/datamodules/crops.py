"""Cutting the crops of a batch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader, Dataset

from mclc.datamodules.frames import Facts, TrainingFrames, paint
from mclc.datamodules.loading import Loading
from mclc.datamodules.orders import Order
from mclc.models.losses import IGNORED


class Crops(Dataset[tuple[Tensor, Tensor]]):
    """From a batch's orders to its images (n, channels, side, side) and masks (n, 1, side, side)."""

    def __init__(self, frames: TrainingFrames, loading: Loading) -> None:
        self.frames, self.loading = frames, loading

    def __getitem__(self, orders: list[Order]) -> tuple[Tensor, Tensor]:
        pairs = torch.stack([self._cut(order) for order in orders])
        return pairs[:, :-1], pairs[:, -1:]

    def _cut(self, order: Order) -> Tensor:
        facts = self.frames.facts(order.id)
        rng = np.random.default_rng(order.seed)
        is_zoomed = rng.random() < 0.5
        zoom = np.exp(rng.uniform(-order.zoom, order.zoom)) if is_zoomed else 1
        side = round(order.side * zoom)
        top, left = self._corner(facts, order.spot, side, rng)
        place = np.s_[top : top + side, left : left + side]

        image = self.frames.image(order.id, place)
        height, width = image.shape[1:]
        targets = paint(facts.target_pixels if order.outline is None else order.outline, (top, left), (height, width))
        mask = targets.astype(np.float32)
        if (ignored := facts.ignored(place)) is not None:
            mask[ignored & ~targets] = IGNORED
        pair = torch.cat([image, torch.from_numpy(mask)[None]])
        if (height, width) != (side, side):  # padded with its mean: repeating the border would smear a target on it
            pair = functional.pad(pair, (0, side - width, 0, side - height))
        if side != order.side:
            pair = functional.interpolate(pair[None], order.side, mode="bilinear")[0]
            pair[-1].round_()
        return pair

    def _corner(self, facts: Facts, spot: np.ndarray | None, side: int, rng: np.random.Generator) -> np.ndarray:
        room = np.maximum(np.subtract(facts.shape, side), 0)
        if spot is None:
            spot = self._choose_spot(facts, rng)
        if spot is None:
            return rng.integers(room + 1)
        margin = side // 8
        return np.clip(spot - rng.integers(margin, side - margin, 2), 0, room)

    def _choose_spot(self, facts: Facts, rng: np.random.Generator) -> np.ndarray | None:
        """A pixel of a target or of bright clutter. None leaves the place to chance."""
        lot = rng.random()
        if lot >= self.loading.target_share + self.loading.clutter_share:
            return None
        spots = facts.target_pixels if lot < self.loading.target_share else facts.clutter
        return spots[rng.integers(len(spots))] if len(spots) else None


class PatientLoader(DataLoader[Any]):
    """Sets its workers going only when a batch is asked for.

    Lightning makes its first iterator before it has restored the epoch, so a resumed run would replay epoch 0.
    """

    def __iter__(self) -> Iterator[Any]:  # type: ignore[override]
        yield from super().__iter__()
