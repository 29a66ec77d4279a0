"""A small network that outlines the clicked target. Its weights were trained on generated targets alone."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mclc.core.clicks import Click, SizeClass, size_class
from mclc.core.components import label
from mclc.errors import require
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Growth, Labeller
from mclc.pseudo.mclc import MCLC
from mclc.pseudo.scene import Scene, Window
from mclc.pseudo.windows import area_in_box, on_plateau, radius_for

if TYPE_CHECKING:
    from mclc.pseudo.learned.network import ClickNet

SHIPPED_WEIGHTS = Path(__file__).with_name("weights.pt")
SCALES = (1, 2, 4, 8)
STRAY_DISTANCE = 4  # parts further than this from the click are not the target


@LABELLERS.register
@dataclass(frozen=True)
class Learned(Labeller):
    """A click-conditioned network, trained without any true mask

    Args:
        weights: A file from `mclc adapt`, in place of the shipped weights.
        threshold: Probability above which a pixel belongs to the target.
        mclc_weight: Weight of MCLC's vote. It helps because the two make different mistakes.
    """

    weights: str | None = None
    threshold: float = 0.47
    mclc_weight: float = 0.35

    parallel = False  # PyTorch has threads of its own

    def __post_init__(self) -> None:
        require(0 < self.threshold < 1, "--data.labeller.threshold must be between 0 and 1")
        require(0 <= self.mclc_weight <= 1, "--data.labeller.mclc_weight must be between 0 and 1")

    @property
    def path(self) -> Path:
        return Path(self.weights) if self.weights else SHIPPED_WEIGHTS

    @cached_property
    def network(self) -> "ClickNet":
        from mclc.pseudo.learned.weights import load_network

        return load_network(self.path).for_inference()

    def identity(self) -> dict[str, Any]:
        require(self.path.is_file(), f"{self.path}: no such file; check --data.labeller.weights")
        return super().identity() | {"weights": hashlib.sha256(self.path.read_bytes()).hexdigest()}

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        window, probability, mask = self._from_network(scene, click)
        weight = self.mclc_weight
        if not (weight and mask.any()):
            return Growth(window, probability, mask)
        probability = (1 - weight) * probability + weight * _second_opinion(scene, window, mask, seed)
        parts, _ = label(probability > self.threshold)
        return Growth(window, probability, np.isin(parts, parts[mask & (parts > 0)]))

    def _from_network(self, scene: Scene, click: Click) -> Growth:
        """Look from further away for as long as the target does not fit in the network's window."""
        from mclc.pseudo.learned.network import SIDE

        size = click.size or (size_class(area_in_box(click.box)) if click.box else None)
        for scale in [scale for scale in SCALES if click.reach < scale * (SIDE // 2 - 1)] or SCALES[-1:]:
            growth = self._at_scale(scene, click, size if scale == 1 else None, scale)
            offsets = np.argwhere(growth.mask) - growth.window.locate(click)[0]
            fits = np.abs(offsets).max(initial=0) < scale * (SIDE // 2 - 2)
            if size in ("point", "spot") or (fits and not on_plateau(scene, click, scale * SIDE // 2)):
                break
        return growth

    def _at_scale(self, scene: Scene, click: Click, size: SizeClass | None, scale: int) -> Growth:
        from mclc.pseudo.learned.network import SIDE, cut_window

        half = scale * SIDE // 2
        window = scene.window(click.x, click.y, half - 1)
        clicked = window.locate(click)
        y, x = clicked[0]
        square = self.network.outline(cut_window(scene.pixels, click.x, click.y, 2 * half), size)
        probability = square[half - y :, half - x :][: window.shape[0], : window.shape[1]]
        parts, _ = label(probability > self.threshold)
        slack = STRAY_DISTANCE * scale
        near = parts[max(y - slack, 0) : y + slack + 1, max(x - slack, 0) : x + slack + 1]
        touched = np.append(near, parts[tuple(clicked.T)])
        return Growth(window, probability, np.isin(parts, touched[touched > 0]))


def _second_opinion(scene: Scene, window: Window, mask: np.ndarray, seed: int) -> np.ndarray:
    """MCLC's mask over `window`. The network has told it the target's middle and size, its two weaknesses."""
    pixels = np.argwhere(mask) + (window.top, window.left)
    y, x = map(int, pixels[np.linalg.norm(pixels - pixels.mean(axis=0), axis=1).argmin()])
    own = scene.window(x, y, radius_for(len(pixels)))
    return own.project(MCLC(trials=32).grow_in(scene, own, Click(x, y), seed).mask, window)
