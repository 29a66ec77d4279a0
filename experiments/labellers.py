"""MCLC against Learned, and what a few true masks add."""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from scipy import ndimage

from experiments.measuring import SETS, frames, mask_iou, on_each_set, pooled_iou, print_table
from mclc.core.clicks import Click
from mclc.datasets.splitting import unit_hash
from mclc.labels.from_masks import clicks_from_mask
from mclc.pseudo.labeller import union
from mclc.pseudo.learned import SHIPPED_WEIGHTS, Learned
from mclc.pseudo.learned.style import adapt
from mclc.pseudo.learned.weights import load_network, save_network
from mclc.pseudo.mclc import MCLC

MASK_COUNTS = (5, 20)
CLICKS = {
    "click only": {"size_classes": False},
    "click only, 2 pixels off": {"size_classes": False, "deviation": 2},
    "with size class": {},
}


def click_tables() -> None:
    for split in ("train", "test"):
        rows = [
            [f"`{type(labeller).__name__}`, {label}", *on_each_set(partial(mask_iou, labeller, split=split, **options))]
            for labeller in (MCLC(), Learned())
            for label, options in CLICKS.items()
        ]
        print_table([f"{split} split", *SETS], rows)


def style_row(name: str, grown: bool, scratch: Path) -> list[str]:
    """Click only, scored on the training frames that no adaptation saw."""
    ids = sorted(frames(name), key=lambda id_: unit_hash("style", 0, id_))  # the frames that `mclc adapt` takes
    pairs = [(pixels, ndimage.binary_dilation(true) if grown else true) for pixels, true in map(frames(name).get, ids)]

    def score(labeller: Learned) -> str:
        masks = (
            (
                union(
                    labeller.targets(pixels, [Click(click.x, click.y) for click in clicks_from_mask(true)]), true.shape
                ),
                true,
            )
            for pixels, true in pairs[max(MASK_COUNTS) :]
        )
        return f"{pooled_iou(masks):.1f}"

    row = [name + (", masks grown by a pixel" if grown else ""), score(Learned())]
    for count in MASK_COUNTS:
        start = time.perf_counter()
        save_network(adapt(load_network(SHIPPED_WEIGHTS), pairs[:count]).network, scratch / "style.pt")
        seconds = time.perf_counter() - start
        row.append(score(Learned(str(scratch / "style.pt"))))
    return [*row, f"{seconds:.0f}"]


def style_table() -> None:
    with TemporaryDirectory() as scratch:
        rows = [
            style_row(name, grown, Path(scratch)) for name, grown in [*((name, False) for name in SETS), ("NUAA", True)]
        ]
    print_table(["set", "no masks", *(f"{count} masks" for count in MASK_COUNTS), "seconds to adapt"], rows)


if __name__ == "__main__":
    click_tables()
    style_table()
