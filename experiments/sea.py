"""A stand-in for NUDT-SIRST-Sea, with its layout, ids and tile sizes. It is for trying commands, not for figures."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from mclc.files.atomic import write_text
from mclc.frames.masks import write_mask, write_png
from mclc.synthesis.scenes import scene

Tile = tuple[int, int, int]  # row, column, targets

FEW_TILES = ((1, 1, 100), (1, 2, 0), (1, 11, 3), (11, 11, 0), (11, 1, 12))
ALL_TILES = tuple((row, column, 3 * ((row + column) % 2)) for row in range(1, 12) for column in range(1, 12))
TRAINING_SCENES, TEST_SCENES = 41, 7
SHIFT = 97  # pixels from scene to scene


def write_stand_in(root: Path, training_scenes: int, test_scenes: int = 1, tiles: Sequence[Tile] = FEW_TILES) -> None:
    """Write generated tiles in the layout of NUDT-SIRST-Sea."""
    first_test = max(TRAINING_SCENES, training_scenes) + 1
    splits = {"train": range(1, training_scenes + 1), "test": range(first_test, first_test + test_scenes)}
    for row, column, targets in tiles:
        height, width = (740 if place == 11 else 1024 for place in (row, column))  # the 11th is cut short
        pixels, mask = scene(np.random.default_rng((row, column)), height, width, targets)
        for number in chain(*splits.values()):  # shifting one tile is much quicker than generating each
            name = f"{number:02}-{row:02}-{column:02}.png"
            write_png(root / "images" / name, np.roll(pixels, SHIFT * number, axis=1))
            write_mask(root / "masks" / name, np.roll(mask, SHIFT * number, axis=1))
    for split, scenes in splits.items():
        ids = [f"{number:02}-{row:02}-{column:02}" for number in scenes for row, column, _ in tiles]
        write_text(root / "idx_4961+847" / f"{split}.txt", "\n".join(ids))
    for stray in ("Target_image", "Target_mask"):
        write_png(root / stray / "1.png", np.zeros((8, 8), np.uint8))
