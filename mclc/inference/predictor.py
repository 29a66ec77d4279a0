"""A trained detector, applied to frames of any size."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from mclc import checkpoints
from mclc.errors import UserError, require
from mclc.inference.preprocessing import Preprocessing, normalise
from mclc.inference.tiling import TILE, tiled
from mclc.io.clicks import Box
from mclc.io.components import components
from mclc.io.frames import as_frame
from mclc.models.blocks import resize
from mclc.models.network import Network
from mclc.support.hardware import default_device


class Detection(NamedTuple):
    x: float  # the centroid's column, from 0
    y: float
    box: Box
    area: int
    confidence: float  # the highest probability in it


class Prediction(NamedTuple):
    detections: list[Detection]
    mask: np.ndarray
    probability: np.ndarray


@dataclass
class Predictor:
    network: Network  # from `Network.for_inference`
    preprocessing: Preprocessing
    device: torch.device
    tile: int = TILE

    def __post_init__(self) -> None:
        require(self.tile >= 64, "--tile must be 64 or more")

    def __call__(self, frame: np.ndarray, threshold: float = 0.5) -> Prediction:
        """`frame` is (height, width) or (height, width, channels) in its own units, as it was read."""
        probability = self.probability(as_frame(frame, self.preprocessing.black_hot))
        if probability.shape != np.shape(frame)[:2]:
            probability = resize(torch.from_numpy(probability)[None, None], np.shape(frame)[:2], False)[0, 0].numpy()
        mask = probability > threshold
        found = [
            Detection(part.x, part.y, part.box, part.area, float(probability[part].max())) for part in components(mask)
        ]
        return Prediction(found, mask, probability)

    def probability(self, pixels: np.ndarray) -> np.ndarray:
        """Of a white-hot frame: at its own size, or at the resize protocol's."""
        if self.preprocessing.resize:
            return self._apply(self.preprocessing(pixels))
        levels = self.preprocessing.levels(pixels)
        return tiled(pixels.shape, lambda *place: self._apply(normalise(pixels[place], *levels)[None, None]), self.tile)

    def _apply(self, image: torch.Tensor) -> np.ndarray:
        # Always float32: a published figure must not depend on the hardware's half precision.
        with torch.inference_mode(), torch.autocast(self.device.type, enabled=False):
            return self.network(image.to(self.device))[0, 0].sigmoid().cpu().numpy()


def load_detector(
    ckpt_path: str | Path, device: str | torch.device | None = None, black_hot: bool | None = None
) -> Predictor:
    """Load a checkpoint for detection: on CUDA if there is one, with the polarity it was trained on."""
    return from_checkpoint(checkpoints.load(Path(ckpt_path)), device, black_hot)


def from_checkpoint(
    checkpoint: dict[str, Any], device: str | torch.device | None = None, black_hot: bool | None = None
) -> Predictor:
    checkpoints.require_weights(checkpoint)
    preprocessing = Preprocessing(**checkpoint["preprocessing"])
    if black_hot is not None:
        preprocessing = replace(preprocessing, black_hot=black_hot)
    return on_device(checkpoints.network(checkpoint), preprocessing, device)


def on_device(network: Network, preprocessing: Preprocessing, device: str | torch.device | None = None) -> Predictor:
    try:
        chosen = default_device() if device is None else torch.device(device)
        network = network.to(chosen)
    except (RuntimeError, AssertionError) as error:
        raise UserError(f"cannot use the device '{device}': {error}") from error
    return Predictor(network.for_inference(), preprocessing, chosen)
