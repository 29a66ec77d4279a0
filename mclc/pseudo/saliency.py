"""The paper's saliency comparison: train a network on the clicks alone, then take its predictions as labels."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from mclc.checkpoints.run import locate
from mclc.core.clicks import Click
from mclc.core.components import label
from mclc.errors import require
from mclc.frames.pictures import resize_values
from mclc.motion.history import Frame
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Growth, Labeller
from mclc.pseudo.scene import Scene

if TYPE_CHECKING:
    from mclc.pipeline.network import Predictor

RADIUS = 10
_MAPS: WeakKeyDictionary[Scene, np.ndarray] = WeakKeyDictionary()  # one pass serves all of a frame's clicks


@LABELLERS.register
@dataclass(frozen=True)
class ClickOnly(Labeller):
    """The clicked pixels and nothing more, to train a network for Saliency"""

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        window = scene.window(click.x, click.y, max(RADIUS, click.reach + 1))
        mask = np.zeros(window.shape, dtype=bool)
        mask[tuple(window.locate(click).T)] = True
        return Growth(window, mask.astype(np.float32), mask)


@LABELLERS.register
@dataclass(frozen=True)
class Saliency(Labeller):
    """What a trained network, such as PFAN or F3Net, predicts round each click

    Args:
        ckpt_path: The run or checkpoint, usually trained with --data.labeller ClickOnly.
        peak_share: The target is the part round the click above this share of the window's highest probability.
    """

    ckpt_path: str | None = None
    peak_share: float = 0.5

    parallel = False  # PyTorch has threads of its own

    def __post_init__(self) -> None:
        require(0 < self.peak_share < 1, "--data.labeller.peak_share must be between 0 and 1")

    @property
    def path(self) -> Path:
        """The checkpoint's file."""
        require(self.ckpt_path, "--data.labeller Saliency needs --data.labeller.ckpt_path, a run from mclc fit")
        path = locate(self.ckpt_path or "")
        require(path.is_file(), f"{path}: no such checkpoint; check --data.labeller.ckpt_path")
        return path

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"ckpt_path": hashlib.sha256(self.path.read_bytes()).hexdigest()}

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        if scene not in _MAPS:
            _MAPS[scene] = resize_values(self._predictor.probability(Frame(scene.pixels)), scene.pixels.shape)
        window = scene.window(click.x, click.y, max(RADIUS, click.reach + 1))
        probability = _MAPS[scene][window.slices]
        relative = probability / max(probability.max(), np.finfo(np.float32).tiny)
        parts, _ = label(relative > self.peak_share)
        clicked = parts[tuple(window.locate(click).T)]
        return Growth(window, relative, np.isin(parts, clicked[clicked > 0]))

    @cached_property
    def _predictor(self) -> "Predictor":
        from mclc.pipeline.network import load_detector

        return load_detector(self.path)
