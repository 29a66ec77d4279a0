"""A stand-in for NUDT-SIRST-Sea, with its layout, ids and tile sizes. It is for trying commands, not for figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mclc.io.atomic import write_text
from mclc.io.masks import write_mask, write_png
from mclc.synthesis.scenes import scene

Tile = tuple[int, int, int]  # row, column, targets

FEW_TILES = ((1, 1, 100), (1, 2, 0), (1, 11, 3), (11, 11, 0), (11, 1, 12))
ALL_TILES = tuple((row, column, 3 * ((row + column) % 2)) for row in range(1, 12) for column in range(1, 12))
TRAINING_SCENES, TEST_SCENES = 41, 7


def write_stand_in(root: Path, training_scenes: int, test_scenes: int = 1, tiles: Sequence[Tile] = FEW_TILES) -> None:
    """Write generated tiles in the layout of NUDT-SIRST-Sea."""
    first_test = max(TRAINING_SCENES, training_scenes) + 1
    splits = {"train": range(1, training_scenes + 1), "test": range(first_test, first_test + test_scenes)}
    for split, scenes in splits.items():
        ids = [_write_tile(root, number, *tile) for number in scenes for tile in tiles]
        write_text(root / "idx_4961+847" / f"{split}.txt", "\n".join(ids))
    for stray in ("Target_image", "Target_mask"):
        write_png(root / stray / "1.png", np.zeros((8, 8), np.uint8))


def _write_tile(root: Path, number: int, row: int, column: int, targets: int) -> str:
    id_ = f"{number:02}-{row:02}-{column:02}"
    height, width = (740 if place == 11 else 1024 for place in (row, column))  # the 11th is cut short
    pixels, mask = scene(np.random.default_rng((number, row, column)), height, width, targets)
    write_png(root / "images" / f"{id_}.png", pixels)
    write_mask(root / "masks" / f"{id_}.png", mask)
    return id_
