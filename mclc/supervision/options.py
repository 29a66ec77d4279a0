"""The annotation that is used or simulated for each frame. Only clicks pass from here to a labeller."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mclc.core.clicks import Click
from mclc.datasets.base import Dataset
from mclc.datasets.public import PublicDataset
from mclc.datasets.splitting import unit_hash
from mclc.errors import require
from mclc.labels.from_masks import clicks_from_mask, deviate

SECONDS_PER_TARGET = {"point": 1.4, "multipoint": 3.1, "scribble": 5.1, "box": 6.5, "mask": 11.2}  # from the paper


@dataclass(frozen=True)
class Supervision:
    """Supervision

    Args:
        size_classes: Give the labeller each click's size class.
        annotation: What to derive from a true mask, where a set has no clicks of its own.
        deviation: Move each click this many pixels in a random direction.
        budget: Seconds of labelling time. Only as many frames are used as that buys.
        seed: Seed of the labeller, the deviation and the budget's choice of frames.
    """

    size_classes: bool = True
    annotation: Literal["point", "multipoint", "scribble", "box"] = "point"
    deviation: float = 0.0
    budget: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.deviation >= 0, "--data.deviation cannot be negative")

    def clicks(self, dataset: Dataset, id_: str, shape: tuple[int, ...]) -> list[Click]:
        """What the labeller is told of a frame of this shape."""
        require(
            dataset.annotations is None or self.annotation == "point",
            "--data.annotation derives from true masks, but this set has clicks of its own",
        )
        clicks = dataset.targets(id_, shape, self.annotation)
        has_published_points = isinstance(dataset, PublicDataset) and dataset.is_clicked(id_)
        if self.size_classes and has_published_points and id_ in dataset.layout.masks:
            clicks = _with_classes(clicks, clicks_from_mask(dataset.true_mask(id_, shape)))
        if self.deviation:
            seeds = (int(unit_hash(self.seed, id_, click.x, click.y) * 2**48) for click in clicks)
            clicks = [
                deviate(click, self.deviation, shape, np.random.default_rng(seed))
                for click, seed in zip(clicks, seeds, strict=True)
            ]
        return clicks if self.size_classes else [replace(click, size=None) for click in clicks]

    def affordable(self, dataset: Dataset, ids: list[str], full_masks: bool) -> list[str]:
        """Frames in a seeded order until the budget is spent. An empty frame costs as much as a click."""
        if self.budget is None:
            return ids
        price = SECONDS_PER_TARGET["mask" if full_masks else self.annotation]
        spent, bought = 0.0, []
        for id_ in sorted(ids, key=lambda id_: unit_hash("budget", self.seed, id_)):
            targets = len(self.clicks(dataset, id_, dataset.layout.images[id_].shape()))
            spent += targets * price if targets else SECONDS_PER_TARGET["point"]
            if spent > self.budget + 1e-6:
                break
            bought.append(id_)
        require(bought, f"--data.budget {self.budget} seconds buys no frame at {price} seconds a target")
        return sorted(bought)


def _with_classes(clicks: list[Click], true: list[Click]) -> list[Click]:
    """Published point masks carry no size class, so each point takes that of the nearest true target."""

    def nearest(click: Click) -> Click:
        return min(true, key=lambda other: (other.x - click.x) ** 2 + (other.y - click.y) ** 2, default=click)

    return [replace(click, size=click.size or nearest(click).size) for click in clicks]
