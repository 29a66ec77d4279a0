"""Training frames as the network sees them, with their labels."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from mclc.core.components import Components
from mclc.datamodules.scratch import Scratch
from mclc.datasets.base import Dataset
from mclc.errors import warn
from mclc.frames.masks import resize_mask
from mclc.frames.names import natural_order
from mclc.motion.channels import MOTION_CHANNELS, Place
from mclc.pipeline.preprocessing import Levels, Preprocessing, normalise
from mclc.supervision.labels import Labels
from mclc.support.progress import progress
from mclc.tracking.features import measure

KEPT_BYTES = 192 * 2**20  # of decoded frames, however many there are; all of IRSTD-1k fits
MOTION_BYTES = 4 * 2**30  # in the temporary folder
CLUTTER_SPOTS = 8
LEAST_CHANGE, SETTLED = 0.2, 12  # of a moving target's contrast, after so many frames of past
MANY_STILL = 0.15  # of the clicked targets


class FrameInfo(NamedTuple):
    """All that is known of a frame besides its pixels. It is small, and slow to work out again."""

    shape: tuple[int, ...]
    levels: Levels | None  # None: the pixels are normalised already
    target_pixels: np.ndarray  # (n, 2) rows and columns
    clutter: np.ndarray  # likewise
    packed_ignored: np.ndarray | None  # a bit a pixel

    def mask(self) -> np.ndarray:
        """The label of the whole frame."""
        return paint(self.target_pixels, (0, 0), self.shape)

    def ignored(self, place: Place) -> np.ndarray | None:
        """What is neither target nor background in this part of the frame, if the frame has any such."""
        if self.packed_ignored is None:
            return None
        rows = np.unpackbits(self.packed_ignored[place[0]], axis=1, count=self.shape[1])
        return rows[:, place[1]].astype(bool)


class TrainingFrames:
    """Reads each frame when it is first needed, and keeps what fits."""

    def __init__(self, labels: Labels, ids: list[str], preprocessing: Preprocessing, with_clutter: bool) -> None:
        self.labels, self.ids, self.preprocessing = labels, ids, preprocessing
        self._with_clutter = with_clutter
        self._info: dict[str, FrameInfo] = {}
        self._kept: dict[str, np.ndarray] = {}
        self._kept_bytes = 0
        self._spilled, self._motion = Scratch(), Scratch()
        self._changes: list[float] = []  # of the targets that have a past
        self._with_motion = self._store_motion() if preprocessing.motion else set()
        in_videos = [id_ for id_ in ids if labels.dataset.layout.images[id_].source.seeks_slowly]
        for id_ in progress(sorted(in_videos, key=natural_order), "Reading clips"):
            self.info(id_)  # in the order of the crops, each would mean a seek

    @property
    def are_stills(self) -> bool:
        """Whether no frame has motion, so that all have one channel."""
        return not self._with_motion

    @property
    def targets_stand_still(self) -> bool:
        """Whether many of the clicked targets look just as they did a while ago."""
        return bool(self._changes) and bool(np.mean(np.less(self._changes, LEAST_CHANGE)) >= MANY_STILL)

    def has_motion(self, id_: str) -> bool:
        """Whether the frame has a past that the network is shown."""
        return id_ in self._with_motion

    def info(self, id_: str) -> FrameInfo:
        """The frame's shape, levels and label, at the size that the network sees."""
        if id_ not in self._info:
            self._info[id_] = self._study(id_)
        return self._info[id_]

    def image(self, id_: str, place: Place) -> Tensor:
        """A part of the frame, normalised: (channels, height, width). All frames have equally many channels."""
        levels = self.info(id_).levels
        pixels = self._pixels(id_)
        image = (normalise(pixels[place], *levels) if levels else torch.from_numpy(pixels[place]))[None]
        if self.are_stills:
            return image
        if id_ not in self._with_motion:
            return torch.cat([image, image.new_zeros(MOTION_CHANNELS, *image.shape[1:])])
        return torch.cat([image, torch.from_numpy(self._motion[id_][:, *place]).float()])

    def _store_motion(self) -> set[str]:
        """In one pass over the clips, since each frame needs dozens before it. Returns the frames that have any."""
        dataset, stored = self.labels.dataset, set()
        ids = sorted(filter(dataset.has_past, self.ids), key=natural_order)
        frames = progress(dataset.with_past(ids), "Motion", len(ids))
        for id_, frame in zip(ids, frames, strict=True):
            if (differences := frame.differences()) is None:
                continue
            self._motion[id_] = self.preprocessing(frame.pixels, differences.channels())[0, 1:].half().numpy()
            stored.add(id_)
            targets = Components.of(self.info(id_).mask())
            if len(targets) and frame.history >= SETTLED and not self.preprocessing.resize:
                self._changes += np.abs(measure(frame, targets, np.zeros(len(targets)))["changed"]).max(axis=1).tolist()
        return stored

    def _pixels(self, id_: str) -> np.ndarray:
        if id_ in self._kept:
            return self._kept[id_]
        if id_ in self._spilled:
            return self._spilled[id_]
        return self._keep(id_, self.labels.dataset.frame(id_))

    def _keep(self, id_: str, pixels: np.ndarray) -> np.ndarray:
        if self.preprocessing.resize:
            pixels = self.preprocessing(pixels)[0, 0].numpy()
        if self._kept_bytes + pixels.nbytes <= KEPT_BYTES:
            self._kept[id_] = pixels
            self._kept_bytes += pixels.nbytes
        elif self.labels.dataset.layout.images[id_].source.seeks_slowly and id_ not in self._spilled:
            self._spilled[id_] = pixels  # or each crop would decode dozens of frames
        return pixels

    def _study(self, id_: str) -> FrameInfo:
        frame = self.labels.get(id_)
        pixels = self._keep(id_, frame.pixels)
        mask = resize_mask(frame.mask, pixels.shape)
        ignored = None if frame.ignored is None else resize_mask(frame.ignored, pixels.shape) & ~mask
        taken = mask if ignored is None else mask | ignored
        return FrameInfo(
            shape=pixels.shape,
            levels=None if self.preprocessing.resize else self.preprocessing.levels(pixels),
            target_pixels=np.argwhere(mask),
            clutter=_bright_spots(pixels, taken) if self._with_clutter else np.empty((0, 2), dtype=int),
            packed_ignored=None if ignored is None else np.packbits(ignored, axis=1),
        )


def thinned(dataset: Dataset, ids: list[str]) -> list[str]:
    """Of the frames in sequences, only as many as MOTION_BYTES holds. Neighbours are near copies."""
    in_sequences = sorted(filter(dataset.sequence_of, ids), key=natural_order)
    firsts = Counter(dataset.sequence_of(id_)[0] for id_ in in_sequences)
    pixels = sum(count * math.prod(dataset.layout.images[first].shape()) for first, count in firsts.items())
    stride = math.ceil(pixels * MOTION_CHANNELS * 2 / MOTION_BYTES)
    if stride <= 1:
        return ids
    left_out = set(in_sequences) - set(in_sequences[::stride])
    warn(f"training takes one in {stride} of the clips' labelled frames; the motion of all would fill too much disk")
    return [id_ for id_ in ids if id_ not in left_out]


def paint(pixels: np.ndarray, corner: np.ndarray | tuple[int, int], shape: tuple[int, ...]) -> np.ndarray:
    """The mask, in a window of `shape` that starts at `corner`, of these (row, column) pairs."""
    mask = np.zeros(shape, dtype=bool)
    moved = pixels - corner
    inside = ((moved >= 0) & (moved < shape)).all(axis=1)
    mask[tuple(moved[inside].T)] = True
    return mask


def _bright_spots(pixels: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The places most likely to raise a false alarm. Uniform crops would hardly ever meet them."""
    values = pixels.astype(np.float32)
    response = ndimage.uniform_filter(values, 3) - ndimage.uniform_filter(values, 11)
    response[ndimage.maximum_filter(taken, 9)] = 0
    peaks = np.argwhere((response == ndimage.maximum_filter(response, 15)) & (response > 0))
    brightest_first = np.argsort(-response[tuple(peaks.T)], kind="stable")
    return peaks[brightest_first[:CLUTTER_SPOTS]]
