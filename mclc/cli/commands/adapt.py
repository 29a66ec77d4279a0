"""mclc adapt"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mclc.cli.data import build_labels, data_options, expand_folders
from mclc.cli.output import claim
from mclc.datasets.base import Dataset
from mclc.datasets.splitting import unit_hash
from mclc.errors import UserError, require
from mclc.pseudo.learned import Learned
from mclc.wording import command, counted


def main(argv: Sequence[str]) -> None:
    """Fine-tune the labeller on the training frames that have a mask or a corrected outline."""
    options, parser = data_options("adapt", expand_folders("adapt", argv), labeller="Learned", data="Folder")
    config = options.parse(parser, needed=["out"])
    labels, out = build_labels(options, config), Path(config.out)
    dataset, labeller, seed = labels.dataset, labels.labeller, labels.supervision.seed
    if not isinstance(labeller, Learned):
        raise UserError("only --data.labeller Learned can be adapted")
    require(config.masks > 0 and config.steps >= 20, "--masks must be 1 or more, and --steps 20 or more")
    claim([out], config.overwrite)
    dataset.fetch()
    dataset.check("train")
    outlined = [id_ for id_ in dataset.ids("train") if id_ in dataset.layout.masks or _corrected(dataset, id_)]
    require(
        outlined,
        "no training frame has a mask. Correct some outlines in mclc annotate, "
        f"or put 5 to 20 masks in {dataset.layout.root / 'masks'}, named like their frames",
    )
    chosen = sorted(outlined, key=lambda id_: unit_hash("style", seed, id_))[: config.masks]
    frames = counted(len(chosen), "training frame")
    print(f"Adapting to the masks of {frames} (test frames are never used): {', '.join(chosen)}")

    from mclc.pseudo.learned.style import adapt
    from mclc.pseudo.learned.weights import load_network, save_network

    save_network(adapt(load_network(labeller.path), _examples(dataset, chosen), seed, config.steps), out)
    flags = command("--data.labeller", "Learned", "--data.labeller.weights", out)
    print(f"Next, add to label, fit or annotate: {flags}")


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
