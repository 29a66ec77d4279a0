"""A small network that outlines the clicked target. Its weights were trained on generated targets alone."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mclc.errors import require
from mclc.io.clicks import Click, size_class
from mclc.io.components import label
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Growth, Labeller
from mclc.pseudo.scene import Scene
from mclc.pseudo.windows import on_plateau

if TYPE_CHECKING:
    from mclc.pseudo.learned.network import ClickNet

SHIPPED_WEIGHTS = Path(__file__).with_name("weights.pt")
SCALES = (1, 2, 4, 8)
STRAY_DISTANCE = 4


@LABELLERS.register
@dataclass(frozen=True)
class Learned(Labeller):
    """A click-conditioned network, trained without any true mask

    Args:
        weights: A file from `mclc adapt`, in place of the shipped weights.
        threshold: Probability above which a pixel belongs to the target.
    """

    weights: str | None = None
    threshold: float = 0.35

    parallel = False  # PyTorch has threads of its own

    def __post_init__(self) -> None:
        require(0 < self.threshold < 1, "--data.labeller.threshold must be between 0 and 1")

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
        """Look from further away for as long as the target does not fit in the network's window."""
        from mclc.pseudo.learned.network import SIDE

        corners = [*click.pixels, click.box[:2], click.box[2:]] if click.box else click.pixels
        reach = max(max(abs(x - click.x), abs(y - click.y)) for x, y in corners)
        for scale in [scale for scale in SCALES if reach < scale * (SIDE // 2 - 1)] or SCALES[-1:]:
            growth, fits = self._grow_at(scene, click, scale)
            if fits and (click.size in ("point", "spot") or not on_plateau(scene, click, scale * SIDE // 2)):
                break
        return growth

    def _grow_at(self, scene: Scene, click: Click, scale: int) -> tuple[Growth, bool]:
        from mclc.pseudo.learned.network import SIDE, cut_window

        side = SIDE * scale
        size = click.size
        if size is None and click.box:
            size = size_class(0.6 * (click.box[2] - click.box[0] + 1) * (click.box[3] - click.box[1] + 1))
        probability = self.network.outline(
            cut_window(scene.pixels, click.x, click.y, side), size if scale == 1 else None
        )
        window = scene.window(click.x, click.y, side // 2 - 1)
        top, left = window.top - click.y + side // 2, window.left - click.x + side // 2
        inside = probability[top : top + window.shape[0], left : left + window.shape[1]]
        parts, _ = label(inside > self.threshold)
        y, x = window.locate(click)[0]
        distance = STRAY_DISTANCE * scale
        near = np.append(
            parts[max(y - distance, 0) : y + distance + 1, max(x - distance, 0) : x + distance + 1],
            parts[tuple(window.locate(click).T)],
        )
        mask = np.isin(parts, near[near > 0])
        rows, columns = np.nonzero(mask)
        fits = not len(rows) or max(np.abs(rows - y).max(), np.abs(columns - x).max()) < side // 2 - 2 * scale
        return Growth(window, inside, mask), fits or size in ("point", "spot")
