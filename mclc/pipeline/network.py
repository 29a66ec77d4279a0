"""A trained detector, applied to frames of any size."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from mclc import checkpoints
from mclc.checkpoints.run import locate
from mclc.errors import UserError, require, warn
from mclc.frames.ignoring import packed
from mclc.frames.pictures import Picture, as_picture
from mclc.models.network import Network
from mclc.motion.channels import Place
from mclc.motion.differences import Differences
from mclc.motion.focus import FixedDifferences
from mclc.motion.history import Frame
from mclc.pipeline.batching import Prepared, batches
from mclc.pipeline.predictor import NO_MAP, Predictor
from mclc.pipeline.preprocessing import Preprocessing, network_input
from mclc.pipeline.regions import SIDES, SIDES_IN_FOCUS, Regions, in_regions, proposed
from mclc.pipeline.sources import Input
from mclc.pipeline.tiling import in_pieces, tiled
from mclc.pipeline.tta import Views, seen_in, with_tta
from mclc.pipeline.units import UnitWatch
from mclc.support.hardware import default_device, evaluation_arithmetic, is_out_of_memory
from mclc.support.threads import parallel_map
from mclc.tracking.settings import Settings

_GPU_TURN = threading.Lock()  # `evaluation_arithmetic` sets switches for the whole process


@dataclass
class NetworkPredictor(Predictor):
    """A network with its preprocessing. It computes in float32 unless told otherwise, whatever the hardware."""

    network: Network  # from `Network.for_inference`
    preprocessing: Preprocessing
    device: torch.device
    piece: int | None = None  # the side of the pieces that a frame goes through the network in
    bfloat16: bool = False
    _units: UnitWatch = field(init=False, repr=False)
    _most_pixels: float = field(default=math.inf, init=False, repr=False)  # in one pass, once memory has run out

    def __post_init__(self) -> None:
        self._units = UnitWatch(self.preprocessing.deviations)

    def picture(self, frame: np.ndarray, name: str = "the frame") -> Picture:
        trained = self.preprocessing
        return as_picture(frame, trained.black_hot, name, trained.palette, trained.ignore)

    @property
    def input_size(self) -> int | None:
        return self.preprocessing.resize

    @property
    def uses_motion(self) -> bool:
        return self.preprocessing.motion

    @property
    def gains_from_processes(self) -> bool:
        return self.uses_motion and self.device.type == "cpu"

    @property
    def focus_from(self) -> float:
        """In a video frame with more pixels than this, the network sees only proposed regions."""
        return self.settings.regions_from

    @focus_from.setter
    def focus_from(self, pixels: float) -> None:
        self.settings = replace(self.settings, regions_from=pixels)

    def probability(self, frame: Frame) -> np.ndarray:
        return self._probabilities_of([frame])[0]

    def _probabilities_of(self, frames: Sequence[Frame]) -> list[np.ndarray]:
        maps = [NO_MAP if frame.is_idle else self._whole(frame) for frame in frames]
        parts = iter(self._in_parts([frame for frame, found in zip(frames, maps, strict=True) if found is None]))
        return [next(parts) if found is None else found for found in maps]

    def _whole(self, frame: Frame) -> np.ndarray | None:
        image = self._whole_input(frame)
        return None if image is None else self.probabilities(image)[0]

    def maps(
        self, inputs: Iterable[Input], workers: int = 0, track: bool = False
    ) -> Iterator[tuple[Input, np.ndarray]]:
        """A CPU takes a frame on each core. A GPU takes frames of one size in batches."""
        return (self.in_batches if workers and self.device.type != "cpu" else super().maps)(inputs, workers, track)

    def in_batches(
        self, inputs: Iterable[Input], workers: int, track: bool = False
    ) -> Iterator[tuple[Input, np.ndarray]]:
        """As `maps`. The next batch is made, and the last one searched, while the network works on this one."""

        def prepare(given: Input) -> Prepared:
            given = self._focused(given) if track else given
            return given, None if given.frame.is_idle else self._whole_input(given.frame)

        def through_the_network(batch: list[Prepared]) -> Iterable[tuple[Input, np.ndarray]]:
            inputs, images = [given for given, _ in batch], [image for _, image in batch if image is not None]
            frames = [given.frame for given in inputs]
            found = self.probabilities(torch.cat(images)) if images else self._probabilities_of(frames)
            return zip(inputs, found, strict=True)

        prepared = parallel_map(prepare, inputs, workers, ahead=2)
        for done in parallel_map(through_the_network, batches(prepared), workers=2, ahead=1):
            yield from done

    def _whole_input(self, frame: Frame) -> Tensor | None:
        """None if the frame goes in tiles or regions."""
        self._units.see(frame.pixels)
        differences = self._differences(frame)
        is_large = max(frame.pixels.shape) > self.settings.tile or (differences and self._proposes_regions(frame))
        if is_large and not self.input_size:
            return None
        return self.preprocessing(frame.pixels, differences.channels() if differences else None)

    def _in_parts(self, frames: Sequence[Frame]) -> list[np.ndarray]:
        """In regions where that will do, and else in tiles."""
        regions = list(map(self._regions, frames))
        maps = in_regions(regions, self.probabilities)
        return [self._in_tiles(each) if found is None else found for each, found in zip(regions, maps, strict=True)]

    def _regions(self, frame: Frame) -> Regions:
        pixels, differences, levels = frame.pixels, self._differences(frame), self.preprocessing.levels(frame.pixels)

        def images_of(places: Sequence[Place]) -> Tensor:
            motion = np.stack([differences.channels(place) for place in places]) if differences else None
            return network_input(np.stack([pixels[place] for place in places]), motion, levels)

        spots = proposed(frame) if differences and self._proposes_regions(frame) else None
        return Regions(spots, SIDES_IN_FOCUS if frame.focus else SIDES, pixels.shape, images_of)

    def _in_tiles(self, frame: Regions) -> np.ndarray:
        return tiled(frame.shape, lambda *place: self.probabilities(frame.images_of([place]))[0], self.settings.tile)

    def _differences(self, frame: Frame) -> Differences | FixedDifferences | None:
        return frame.local_differences() if self.uses_motion else None

    def probabilities(self, images: Tensor) -> np.ndarray:
        """Normalised images (n, channels, height, width) to their probabilities (n, height, width)."""
        with self._computing():
            logits = self._logits(images)
            if self.settings.tta and images.shape[1] == 1:
                logits = with_tta(self._logits, images, logits)
            return logits[:, 0].sigmoid().numpy()

    def mean_of(self, views: Views, image: Tensor) -> np.ndarray:
        """The mean probability in these views of a normalised (channels, height, width) image."""
        with self._computing():
            seen = seen_in(views, lambda images: self._logits(images).sigmoid(), image[None])
            return torch.stack(seen).mean(0)[0, 0].numpy()

    @contextmanager
    def _computing(self) -> Iterator[None]:
        turn, arithmetic = (nullcontext(),) * 2 if self.device.type == "cpu" else (_GPU_TURN, evaluation_arithmetic())
        precision = torch.autocast(self.device.type, torch.bfloat16, enabled=self.bfloat16)
        with turn, torch.inference_mode(), arithmetic, precision:
            yield

    def _logits(self, images: Tensor) -> Tensor:
        if self.piece and self.network.reach:
            return in_pieces(self._within_memory, images, self.piece, self.network.reach)
        return self._within_memory(images)

    def _within_memory(self, images: Tensor) -> Tensor:
        """What does not fit into a GPU's memory goes in halves, and a single image goes to the CPU."""
        pixels = len(images) * images.shape[2:].numel()
        if pixels <= self._most_pixels:
            try:
                return self._forward(images.to(self.device)).float().cpu()
            except RuntimeError as error:
                if not is_out_of_memory(error):
                    raise
                self._most_pixels = pixels - 1
        if len(images) > 1:
            return torch.cat([self._within_memory(half) for half in images.chunk(2)])
        advice = "Lower --tile" if self.network.reach else "Stop what else uses it"
        require(self.device.type != "cpu", f"a frame does not fit into the memory. {advice}")
        warn(f"a frame does not fit into the memory of {self.device}, so the CPU takes it, which is slow. {advice}")
        return self._on_cpu(images)

    def _forward(self, images: Tensor) -> Tensor:
        return self.network(images)

    @cached_property
    def _on_cpu(self) -> Network:
        """A plain copy would first be made on the device, which is full."""
        weights = *self.network.parameters(), *self.network.buffers()
        return deepcopy(self.network, {id(each): each.cpu() for each in weights})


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
        It has `predict`, `track` and `tracks`, and can be called with one frame.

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
    return replace(
        on_device(network, preprocessing, device),
        settings=Settings.from_dict(checkpoint["detection"]),
        verifier=checkpoints.verifier(checkpoint),
        classifier=checkpoints.classifier(checkpoint),
    )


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
