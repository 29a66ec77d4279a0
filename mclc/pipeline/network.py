"""A trained detector, applied to frames of any size."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from mclc import checkpoints
from mclc.checkpoints.run import locate
from mclc.core.detections import Prediction, cut
from mclc.errors import UserError, require, warn
from mclc.frames.ignoring import packed
from mclc.frames.pictures import Picture, as_picture
from mclc.models.network import Network
from mclc.motion.channels import Place
from mclc.motion.differences import Differences
from mclc.motion.history import Frame
from mclc.pipeline.batching import Prepared, batches
from mclc.pipeline.doubting import doubt_spots
from mclc.pipeline.focus import FROM_PIXELS, focused
from mclc.pipeline.predictor import Predictor, T
from mclc.pipeline.preprocessing import Preprocessing, network_input
from mclc.pipeline.relative_threshold import without_weak_spots
from mclc.pipeline.second_look import second_look
from mclc.pipeline.tiling import TILE, tiled
from mclc.pipeline.units import UnitWatch
from mclc.support.hardware import default_device, evaluation_arithmetic, is_out_of_memory, one_thread_each
from mclc.support.threads import parallel_map, read_ahead

SMALLEST_TILE = 64
_GPU_TURN = threading.Lock()  # `evaluation_arithmetic` sets switches for the whole process


@dataclass
class NetworkPredictor(Predictor):
    """A network with its preprocessing. It computes in float32 unless told otherwise, whatever the hardware."""

    network: Network  # from `Network.for_inference`
    preprocessing: Preprocessing
    device: torch.device
    tile: int = TILE
    bfloat16: bool = False
    focus_from: float = FROM_PIXELS  # in a video frame with more pixels, the network sees only the candidates
    _units: UnitWatch = field(init=False, repr=False)
    _most_pixels: float = field(default=math.inf, init=False, repr=False)  # in one pass, once memory has run out

    def __post_init__(self) -> None:
        require(self.tile >= SMALLEST_TILE, f"--tile must be {SMALLEST_TILE} or more")
        self._units = UnitWatch(self.preprocessing.deviations)

    def picture(self, frame: np.ndarray, name: str = "the frame") -> Picture:
        settings = self.preprocessing
        return as_picture(frame, settings.black_hot, name, settings.palette, settings.ignore)

    @property
    def uses_motion(self) -> bool:
        return self.preprocessing.motion

    @property
    def gains_from_processes(self) -> bool:
        return self.uses_motion and self.device.type == "cpu"

    def look_once(self) -> None:
        """Turn off flip averaging, the second look and the relative threshold, for a caller with views of its own."""
        self.network.flip_averaging = False
        self.preprocessing = replace(self.preprocessing, second_look=False, relative_threshold=0)

    def differences_of(self, frame: Frame) -> Differences | None:
        """The frame's motion, if it has a past and this detector uses it."""
        return frame.differences() if self.uses_motion else None

    def probability(self, frame: Frame) -> np.ndarray:
        pixels, differences = frame.pixels, self.differences_of(frame)
        self._units.see(pixels)
        if self.preprocessing.resize:
            return self.run(self.preprocessing(pixels, differences.channels() if differences else None))[0]
        return self._doubted(self._searched(pixels, differences), differences)

    def _searched(self, pixels: np.ndarray, differences: Differences | None) -> np.ndarray:
        """Round the candidates alone where that will do, or else everywhere."""
        levels = self.preprocessing.levels(pixels)

        def images_of(places: Sequence[Place]) -> Tensor:
            motion = np.stack([differences.channels(place) for place in places]) if differences else None
            return network_input(np.stack([pixels[place] for place in places]), motion, levels)

        if differences and self._focuses_on(pixels):
            near_candidates = focused(differences, images_of, self.run)
            if near_candidates is not None:
                return near_candidates
        return tiled(pixels.shape, lambda rows, columns: self.run(images_of([(rows, columns)]))[0], self.tile)

    def _focuses_on(self, pixels: np.ndarray) -> bool:
        return pixels.size > self.focus_from and self.preprocessing.targets_move is not False

    def _doubted(self, probability: np.ndarray, differences: Differences | None) -> np.ndarray:
        settings = self.preprocessing
        if differences and settings.targets_move is not False and not settings.resize:
            doubt_spots(probability, differences, bool(settings.targets_move))
        return probability

    def run(self, images: Tensor) -> np.ndarray:
        """Normalised images (n, channels, height, width) to their probabilities (n, height, width).

        What does not fit into memory goes in halves, and a single image in tiles.
        """
        count, _, height, width = images.shape
        if count * height * width <= self._most_pixels:
            try:
                return self._forward(images)
            except RuntimeError as error:
                if not is_out_of_memory(error):
                    raise
                self._most_pixels = count * height * width // 2
        if count > 1:
            return np.concatenate([self.run(half) for half in images.chunk(2)])
        tile = math.isqrt(int(self._most_pixels)) // SMALLEST_TILE * SMALLEST_TILE
        require(tile, f"the device {self.device} has no memory left. Stop what else uses it, or add --device cpu")
        warn(f"a whole frame does not fit into the memory of {self.device}, so it goes through the network in tiles")
        return tiled((height, width), lambda rows, columns: self.run(images[..., rows, columns])[0], tile)[None]

    def _forward(self, images: Tensor) -> np.ndarray:
        turn, arithmetic = (nullcontext(),) * 2 if self.device.type == "cpu" else (_GPU_TURN, evaluation_arithmetic())
        precision = torch.autocast(self.device.type, torch.bfloat16, enabled=self.bfloat16)
        with turn, torch.inference_mode(), arithmetic, precision:
            images = images.to(self.device)
            logits = self._logits(images)
            if self.preprocessing.second_look and images.shape[1] == 1:
                logits = second_look(self._logits, images, logits)
            logits = without_weak_spots(logits, self.preprocessing.relative_threshold)
            return logits[:, 0].sigmoid().cpu().numpy()

    def _logits(self, images: Tensor) -> Tensor:
        return self.network(images)

    def stream(
        self, frames: Iterable[tuple[T, Frame]], threshold: float, threads: int
    ) -> Iterator[tuple[T, Prediction]]:
        """A CPU takes a frame on each core. A GPU takes frames of one size in batches."""
        if self.device.type != "cpu":
            yield from self.in_batches(frames, threshold, threads)
        else:
            with one_thread_each() if threads > 1 else nullcontext():
                yield from super().stream(frames, threshold, threads)

    @contextmanager
    def spread(self) -> Iterator[int]:
        with super().spread() as threads, one_thread_each():
            yield threads if self.device.type == "cpu" else 1

    def in_batches(
        self, frames: Iterable[tuple[T, Frame]], threshold: float, threads: int = 1
    ) -> Iterator[tuple[T, Prediction]]:
        """As `stream`, with neighbouring frames of one size going through the network together.

        The next batch is made, and the last one cut into detections, while the network works on this one.
        """

        def prepare(tagged: tuple[T, Frame]) -> Prepared:
            tag, frame = tagged
            if self._goes_in_parts(frame):
                return Prepared(tag, frame, probability=self.probability(frame))
            self._units.see(frame.pixels)
            differences = self.differences_of(frame)
            image = self.preprocessing(frame.pixels, differences.channels() if differences else None)
            return Prepared(tag, frame, differences, image)

        def through_the_network() -> Iterator[Prepared]:
            for batch, images in read_ahead(batches(parallel_map(prepare, frames, threads, ahead=2)), 1):
                if images is None:
                    yield from batch
                    continue
                for prepared, probability in zip(batch, self.run(images), strict=True):
                    yield prepared._replace(probability=probability)

        def finish(done: Prepared) -> tuple[T, Prediction]:
            assert done.probability is not None
            probability = self._doubted(done.probability, done.differences)
            return done.tag, cut(probability, done.frame.pixels.shape, threshold, done.frame.blind)

        return parallel_map(finish, through_the_network(), threads)

    def _goes_in_parts(self, frame: Frame) -> bool:
        has_candidates = self.uses_motion and frame.history > 0 and self._focuses_on(frame.pixels)
        return (has_candidates or max(frame.pixels.shape) > self.tile) and not self.preprocessing.resize


def load_detector(
    ckpt_path: str | Path,
    device: str | torch.device | None = None,
    black_hot: bool | None = None,
    ignore: str | Path | None = None,
) -> NetworkPredictor:
    """Load a detector.

    Args:
        ckpt_path: A checkpoint, a run folder, or "starter".
        device: By default a GPU, if there is one.
        black_hot: Whether frames show warm things dark. By default as in training.
        ignore: A mask file that is white where nothing is to be reported, or "none". By default as in training.

    Returns:
        It has `predict` and `track`, and can be called with one frame.

    Raises:
        UserError: The checkpoint cannot be read, or the device cannot be used.
    """
    predictor = from_checkpoint(checkpoints.load(locate(ckpt_path)), device, black_hot)
    if ignore is not None:
        predictor.preprocessing = replace(predictor.preprocessing, ignore=packed(ignore))
    return predictor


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
