"""Training crops. Each depends only on the seed, the epoch and its number, so workers and resuming change nothing."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional
from torch.utils.data import Dataset, Sampler

from mclc.datamodules.loading import Loading
from mclc.datamodules.sharding import shard
from mclc.inference.preprocessing import Preprocessing, normalise
from mclc.io.masks import resize_mask
from mclc.labels.provision import Labels

KEPT_BYTES = 192 * 2**20  # of decoded frames, however many there are; all of IRSTD-1k fits
CLUTTER_SPOTS = 8


class _Frame(NamedTuple):
    """All that is known of a frame besides its pixels. It is small, and slow to work out again."""

    shape: tuple[int, ...]
    levels: tuple[float, float] | None  # None: the pixels are normalised already
    target_pixels: np.ndarray  # (n, 2) rows and columns
    clutter: np.ndarray


class CropSampler(Sampler[tuple[int, int]]):
    """Yields (epoch, crop number). Every process gets equally many."""

    def __init__(self, crops: int, rank: int, world_size: int) -> None:
        self.numbers = shard(crops, rank, world_size)
        self.epoch = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return ((self.epoch, number) for number in self.numbers)


class Crops(Dataset[tuple[Tensor, Tensor]]):
    def __init__(
        self, labels: Labels, ids: list[str], preprocessing: Preprocessing, loading: Loading, side: int, seed: int
    ) -> None:
        self.labels, self.ids, self.preprocessing, self.loading, self.side, self.seed = (
            labels,
            ids,
            preprocessing,
            loading,
            side,
            seed,
        )
        self._frames: dict[str, _Frame] = {}
        self._kept: dict[str, np.ndarray] = {}
        self._kept_bytes = 0

    def __getitem__(self, key: tuple[int, int]) -> tuple[Tensor, Tensor]:
        """An image and its mask, each (1, side, side)."""
        epoch, number = key
        lap, place = divmod(number, len(self.ids))
        id_ = self.ids[_order(self.seed, epoch, lap, len(self.ids))[place]]
        whole = self._pixels(id_)
        frame = self._frames.get(id_) or self._study(id_, whole)
        rng = np.random.default_rng((self.seed, 1, epoch, number))
        zoom = np.exp(rng.uniform(-self.loading.zoom, self.loading.zoom)) if rng.random() < 0.5 else 1
        side = round(self.side * zoom)
        corner = self._corner(frame, side, rng)
        pixels = whole[corner[0] : corner[0] + side, corner[1] : corner[1] + side]
        image = normalise(pixels, *frame.levels) if frame.levels else torch.from_numpy(pixels)
        mask = np.zeros((side, side), dtype=np.float32)
        inside = frame.target_pixels - corner
        mask[tuple(inside[((inside >= 0) & (inside < side)).all(axis=1)].T)] = 1
        if image.shape != mask.shape:  # padded with its mean: repeating the border would smear a target on it
            image = functional.pad(image, (0, side - image.shape[1], 0, side - image.shape[0]))
        if side == self.side:
            return image[None], torch.from_numpy(mask)[None]
        pair = functional.interpolate(torch.stack([image, torch.from_numpy(mask)])[None], self.side, mode="bilinear")[0]
        return pair[:1], (pair[1:] > 0.5).float()

    def _corner(self, frame: _Frame, side: int, rng: np.random.Generator) -> np.ndarray:
        draw, room = rng.random(), np.maximum(np.subtract(frame.shape, side), 0)
        on_target, on_clutter = (
            draw < self.loading.target_share,
            draw < self.loading.target_share + self.loading.clutter_share,
        )
        spots = frame.target_pixels if on_target else frame.clutter if on_clutter else ()
        if not len(spots):
            return rng.integers(room + 1)
        return np.clip(spots[rng.integers(len(spots))] - rng.integers(side // 8, side - side // 8, 2), 0, room)

    def _pixels(self, id_: str) -> np.ndarray:
        if id_ in self._kept:
            return self._kept[id_]
        pixels = self.labels.dataset.frame(id_)
        if self.preprocessing.resize:
            pixels = self.preprocessing(pixels)[0, 0].numpy()
        if self._kept_bytes + pixels.nbytes <= KEPT_BYTES:
            self._kept[id_] = pixels
            self._kept_bytes += pixels.nbytes
        return pixels

    def _study(self, id_: str, pixels: np.ndarray) -> _Frame:
        mask = resize_mask(self.labels.get(id_).result.mask, pixels.shape)
        levels = None if self.preprocessing.resize else self.preprocessing.levels(pixels)
        clutter = _bright_spots(pixels, mask) if self.loading.clutter_share else np.empty((0, 2), dtype=int)
        self._frames[id_] = _Frame(pixels.shape, levels, np.argwhere(mask), clutter)
        return self._frames[id_]


@lru_cache(maxsize=2)
def _order(seed: int, epoch: int, lap: int, frames: int) -> np.ndarray:
    return np.random.default_rng((seed, 0, epoch, lap)).permutation(frames)


def _bright_spots(pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The places most likely to raise a false alarm. Uniform crops would hardly ever meet them."""
    values = pixels.astype(np.float32)
    response = ndimage.uniform_filter(values, 3) - ndimage.uniform_filter(values, 11)
    response[ndimage.maximum_filter(mask, 9)] = 0
    peaks = np.argwhere((response == ndimage.maximum_filter(response, 15)) & (response > 0))
    return peaks[np.argsort(-response[tuple(peaks.T)], kind="stable")[:CLUTTER_SPOTS]]
