"""Teaching the Learned labeller a user's outline style."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mclc.datasets.base import Dataset
from mclc.datasets.splitting import unit_hash
from mclc.errors import UserError, require
from mclc.files.output import claim
from mclc.pseudo.learned import Learned
from mclc.supervision.labels import Labels
from mclc.wording import counted


def adapt_labeller(labels: Labels, out: Path, masks: int, steps: int, overwrite: bool) -> None:
    """Fine-tune the labeller on the training frames that have a mask or a corrected outline."""
    dataset, labeller, seed = labels.dataset, labels.labeller, labels.supervision.seed
    if not isinstance(labeller, Learned):
        raise UserError("only --data.labeller Learned can be adapted")
    require(masks > 0 and steps >= 20, "--masks must be 1 or more, and --steps 20 or more")
    claim([out], overwrite)
    dataset.check("train")
    outlined = [id_ for id_ in dataset.ids("train") if id_ in dataset.layout.masks or _corrected(dataset, id_)]
    require(
        outlined,
        "no training frame has a mask. Correct some outlines in mclc annotate, "
        f"or put 5 to 20 masks in {dataset.layout.root / 'masks'}, named like their frames",
    )
    chosen = sorted(outlined, key=lambda id_: unit_hash("style", seed, id_))[:masks]
    frames = counted(len(chosen), "training frame")
    print(f"Adapting to the masks of {frames} (test frames are never used): {', '.join(chosen)}")

    from mclc.pseudo.learned.style import adapt
    from mclc.pseudo.learned.weights import load_network, save_network

    adapted = adapt(load_network(labeller.path), _examples(dataset, chosen), seed, steps)
    verdict = (
        "so the new weights are kept" if adapted.is_better else f"which is no clear gain, so {out} has the old weights"
    )
    print(f"On targets left out in turn, the IoU goes from {adapted.before:.0%} to {adapted.after:.0%}, {verdict}.")
    save_network(adapted.network, out)


def _corrected(dataset: Dataset, id_: str) -> list[tuple[tuple[int, int], ...]]:
    clicks = dataset.annotations.frames.get(id_, ()) if dataset.annotations else ()
    return [click.outline for click in clicks if click.outline]


def _examples(dataset: Dataset, ids: list[str]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each frame with its corrected outlines, or else with its true mask."""
    for id_ in ids:
        pixels = dataset.frame(id_)
        mask = np.zeros(pixels.shape, dtype=bool)
        for outline in _corrected(dataset, id_):
            columns, rows = np.transpose(outline)
            mask[rows, columns] = True
        yield pixels, mask if mask.any() else dataset.true_mask(id_, pixels.shape)
