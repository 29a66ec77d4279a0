"""Which crops make up each batch. It depends on the seed, the epoch and the mining alone, never on workers."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from torch.utils.data import Sampler

from mclc.datamodules.mining_state import MiningState
from mclc.datamodules.sharding import shard

WIDER = 2  # a wide batch's crops have twice the side, and are a quarter as many

Mine = Callable[[float], tuple[str, np.ndarray]]


class CropSpec(NamedTuple):
    """All that a worker needs to cut one crop."""

    id: str
    side: int
    zoom: float  # as `Loading.zoom`
    seed: tuple[int, ...]
    spot: np.ndarray | None  # a mined row and column to cover
    outline: np.ndarray | None  # target pixels in place of the label's
    pasting: float = 0.0  # as `Loading.pasting`


class CropSampler(Sampler[list[CropSpec]]):
    """One process's batches. Every process gets equally many."""

    def __init__(
        self,
        ids: list[str],
        mining: MiningState,
        *,
        crops: int,
        batch_size: int,
        side: int,
        wide_share: float,
        zoom_in_epoch: Callable[[int], float],
        seed: int,
        place: tuple[int, int],
        pasting_in_epoch: Callable[[int], float] = lambda _: 0.0,
    ) -> None:
        self.ids, self.mining = ids, mining
        self.batch_size, self.side, self.wide_share = batch_size, side, wide_share
        self.zoom_in_epoch, self.pasting_in_epoch = zoom_in_epoch, pasting_in_epoch
        self.numbers = shard(crops, *place)
        self.seed, self.epoch = seed, 0

    def set_epoch(self, epoch: int) -> None:
        """Lightning calls this before each epoch."""
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-len(self.numbers) // self.batch_size)

    def __iter__(self) -> Iterator[list[CropSpec]]:
        mined, zoom, pasting = self._mine(), self.zoom_in_epoch(self.epoch), self.pasting_in_epoch(self.epoch)
        for batch in range(len(self)):
            numbers = self.numbers[batch * self.batch_size :][: self.batch_size]
            is_wide = int((batch + 1) * self.wide_share) > int(batch * self.wide_share)
            widening = WIDER if is_wide else 1
            side = self.side * widening
            yield [self._spec(number, side, zoom, pasting, mined) for number in numbers[:: widening**2]]

    def _spec(self, number: int, side: int, zoom: float, pasting: float, mined: Mine | None) -> CropSpec:
        lap, turn = divmod(number, len(self.ids))
        id_ = self.ids[_shuffled(self.seed, self.epoch, lap, len(self.ids))[turn]]
        spot = None
        if mined:
            whether, which = np.random.default_rng((self.seed, 2, self.epoch, number)).random(2)
            if whether < self.mining.mined_share:
                id_, spot = mined(which)
        seed = self.seed, 1, self.epoch, number
        return CropSpec(id_, side, zoom, seed, spot, self.mining.evolved_masks.get(id_), pasting)

    def _mine(self) -> Mine | None:
        """A function from a number in 0..1 to a frame and a spot, each as likely as its weight."""
        spots = [(id_, spot) for id_ in self.ids for spot in self.mining.hard_examples.get(id_, ())]
        if not spots:
            return None
        running_weight = np.cumsum([spot[2] for _, spot in spots])

        def pick(draw: float) -> tuple[str, np.ndarray]:
            id_, spot = spots[np.searchsorted(running_weight, draw * running_weight[-1])]
            return id_, spot[:2].astype(int)

        return pick


@lru_cache(maxsize=2)
def _shuffled(seed: int, epoch: int, lap: int, frames: int) -> np.ndarray:
    return np.random.default_rng((seed, 0, epoch, lap)).permutation(frames)
