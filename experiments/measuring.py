"""What the experiments and benchmarks share: public frames in memory, pooled IoU, and Markdown tables."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset, SplitName
from mclc.pseudo.labeller import Labeller, union
from mclc.supervision.options import Supervision
from mclc.support.threads import usable_cores

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
SETS = ("NUAA", "IRSTD1k", "NUDT")


@cache
def dataset(name: str, clicks: str | None = None) -> Dataset:
    found = DATASETS[name](clicks=clicks)
    print(f"<!-- {found.describe()} -->")
    return found


@cache
def frames(name: str, split: SplitName = "train") -> dict[str, tuple[np.ndarray, np.ndarray]]:
    data = dataset(name)
    return {id_: (pixels, data.true_mask(id_, pixels.shape)) for id_ in data.ids(split) for pixels in [data.frame(id_)]}


def clicked(name: str, split: SplitName = "train", clicks: str | None = None, **supervision: object) -> list:
    """(pixels, clicks) of each frame, as `mclc label` would derive them with these --data options."""
    return [
        (pixels, Supervision(**supervision).clicks(dataset(name, clicks), id_, pixels.shape))
        for id_, (pixels, _) in frames(name, split).items()
    ]


def pooled_iou(pairs: Iterable[tuple[np.ndarray, np.ndarray]]) -> float:
    intersection, either = np.sum([((a & b).sum(), (a | b).sum()) for a, b in pairs], axis=0)
    return 100 * intersection / either


def mask_iou(labeller: Labeller, name: str, split: SplitName = "train", seed: int = 0, **options: object) -> float:
    results = labeller.label_frames(clicked(name, split, seed=seed, **options), seed, usable_cores())
    return pooled_iou(
        (union(targets, true.shape), true)
        for targets, (_, true) in zip(results, frames(name, split).values(), strict=True)
    )


def on_each_set(measure: Callable[[str], float], paper: Sequence[float] | None = None) -> list[str]:
    return [f"{measure(name):.1f}" + (f" ({paper[i]})" if paper else "") for i, name in enumerate(SETS)]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    for cells in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)
