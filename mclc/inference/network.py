"""A trained detector, applied to frames of any size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from mclc import checkpoints
from mclc.checkpoints.run import locate
from mclc.detections import Prediction, cut
from mclc.errors import UserError, require
from mclc.inference.predictor import Predictor, T
from mclc.inference.preprocessing import Preprocessing, network_input
from mclc.inference.tiling import TILE, tiled
from mclc.inference.units import UnitWatch
from mclc.io.frames import as_frame
from mclc.models.network import Network
from mclc.motion.history import Frame
from mclc.support.hardware import default_device, evaluation_arithmetic, one_thread_each
from mclc.support.threads import compute_threads, parallel_map

BATCH_PIXELS, MOST_IN_A_BATCH = 2**21, 64  # on a GPU


@dataclass
class NetworkPredictor(Predictor):
    """A network with its preprocessing. It computes in float32 unless told otherwise, whatever the hardware."""

    network: Network  # from `Network.for_inference`
    preprocessing: Preprocessing
    device: torch.device
    tile: int = TILE
    bfloat16: bool = False
    _units: UnitWatch = field(init=False, repr=False)

    def __post_init__(self) -> None:
        require(self.tile >= 64, "--tile must be 64 or more")
        self._units = UnitWatch(self.preprocessing.deviations)

    def white_hot(self, frame: np.ndarray, name: str = "the frame") -> np.ndarray:
        return as_frame(frame, self.preprocessing.black_hot, name, self.preprocessing.palette)

    @property
    def uses_motion(self) -> bool:
        return self.preprocessing.motion

    def motion_of(self, frame: Frame) -> np.ndarray | None:
        """The frame's motion channels, if it has a past and this detector uses it."""
        return frame.motion() if self.uses_motion else None

    def probability(self, frame: Frame) -> np.ndarray:
        pixels, motion = frame.pixels, self.motion_of(frame)
        self._units.see(pixels)
        if self.preprocessing.resize:
            return self.run(self.preprocessing(pixels, motion))[0]
        levels = self.preprocessing.levels(pixels)

        def in_tile(rows: slice, columns: slice) -> np.ndarray:
            return self.run(network_input(pixels, motion, levels, (rows, columns))[None])[0]

        return tiled(pixels.shape, in_tile, self.tile)

    def run(self, images: Tensor) -> np.ndarray:
        """Normalised images (n, channels, height, width) to their probabilities (n, height, width)."""
        precision = torch.autocast(self.device.type, torch.bfloat16, enabled=self.bfloat16)
        with torch.inference_mode(), evaluation_arithmetic(), precision:
            return self.network(images.to(self.device))[:, 0].sigmoid().cpu().numpy()

    def from_all_sides(self, image: Tensor) -> np.ndarray:
        """The mean probability over a normalised (channels, height, width) image and its three mirror images."""
        mirrors = ((), (-2,), (-1,), (-2, -1))
        views = self.run(torch.stack([image.flip(axes) for axes in mirrors]))
        return np.mean([np.flip(view, axes) for view, axes in zip(views, mirrors, strict=True)], axis=0)

    def stream(
        self, frames: Iterable[tuple[T, Frame]], threshold: float, threads: int
    ) -> Iterator[tuple[T, Prediction]]:
        """A CPU takes a frame on each core. A GPU takes frames of one size in batches."""
        with evaluation_arithmetic():
            if self.device.type != "cpu":
                yield from self.in_batches(frames, threshold)
            elif threads == 1:
                yield from super().stream(frames, threshold, threads)
            else:
                with one_thread_each():
                    yield from super().stream(frames, threshold, threads)

    def in_batches(self, frames: Iterable[tuple[T, Frame]], threshold: float) -> Iterator[tuple[T, Prediction]]:
        """As `stream`, with neighbouring frames of one size going through the network together."""

        def kind(tagged: tuple[T, Frame]) -> tuple[tuple[int, ...], bool]:
            return tagged[1].pixels.shape, self.uses_motion and tagged[1].history > 0

        def prepare(tagged: tuple[T, Frame]) -> Tensor:
            frame = tagged[1]
            self._units.see(frame.pixels)
            return self.preprocessing(frame.pixels, self.motion_of(frame))

        for (shape, _), alike in groupby(frames, kind):
            if max(shape) > self.tile:
                yield from super().stream(alike, threshold, threads=1)
                continue
            size = min(max(BATCH_PIXELS // (shape[0] * shape[1]), 1), MOST_IN_A_BATCH)
            while batch := list(islice(alike, size)):
                probabilities = self.run(torch.cat(list(parallel_map(prepare, batch, compute_threads()))))
                for (tag, _), probability in zip(batch, probabilities, strict=True):
                    yield tag, cut(probability, shape, threshold)


def load_detector(
    ckpt_path: str | Path, device: str | torch.device | None = None, black_hot: bool | None = None
) -> NetworkPredictor:
    """Load a detector.

    Args:
        ckpt_path: A checkpoint, a run folder, or "starter".
        device: By default a GPU, if there is one.
        black_hot: Whether frames show warm things dark. By default as in training.

    Returns:
        It has `predict` and `track`, and can be called with one frame.

    Raises:
        UserError: The checkpoint cannot be read, or the device cannot be used.
    """
    return from_checkpoint(checkpoints.load(locate(ckpt_path)), device, black_hot)


def from_checkpoint(
    checkpoint: dict[str, Any], device: str | torch.device | None = None, black_hot: bool | None = None
) -> NetworkPredictor:
    """As `load_detector`, for a checkpoint that is in memory."""
    network = checkpoints.network(checkpoint)
    preprocessing = Preprocessing(**checkpoint["preprocessing"])
    if black_hot is not None:
        preprocessing = replace(preprocessing, black_hot=black_hot)
    return on_device(network, preprocessing, device)


def on_device(
    network: Network, preprocessing: Preprocessing, device: str | torch.device | None = None
) -> NetworkPredictor:
    """A predictor for this network, or a UserError if the device cannot be used."""
    try:
        chosen = default_device() if device is None else torch.device(device)
        network = network.to(chosen)
    except (RuntimeError, AssertionError) as error:
        raise UserError(f"cannot use the device '{device}': {error}") from error
    return NetworkPredictor(network.for_inference(), preprocessing, chosen)
