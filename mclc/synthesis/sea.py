"""A stand-in for NUDT-SIRST-Sea, with its layout, ids and tile sizes. It is for trying commands, not for figures."""

from pathlib import Path

import numpy as np

from mclc.io.atomic import write_text
from mclc.io.masks import write_mask, write_png
from mclc.synthesis.scenes import scene

_TILES = ((1, 1, 100), (1, 2, 0), (1, 11, 3), (11, 11, 0), (11, 1, 12))  # row, column, targets; the 11th is cut short


def write_stand_in(root: Path, training_scenes: int) -> None:
    """Write generated tiles in the layout of NUDT-SIRST-Sea, with one further scene for testing."""
    for split, scenes in {"train": range(1, training_scenes + 1), "test": [max(42, training_scenes + 1)]}.items():
        ids = []
        for number in scenes:
            for row, column, targets in _TILES:
                ids.append(f"{number:02}-{row:02}-{column:02}")
                height, width = (740 if place == 11 else 1024 for place in (row, column))
                pixels, mask = scene(np.random.default_rng((number, row, column)), height, width, targets)
                write_png(root / "images" / f"{ids[-1]}.png", pixels)
                write_mask(root / "masks" / f"{ids[-1]}.png", mask)
        write_text(root / "idx_4961+847" / f"{split}.txt", "\n".join(ids))
    for stray in ("Target_image", "Target_mask"):
        write_png(root / stray / "1.png", np.zeros((8, 8), np.uint8))
