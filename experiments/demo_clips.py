"""Write three generated clips with a few clicks, on which the manual's commands can be tried."""

from pathlib import Path

import numpy as np
from jsonargparse import auto_cli

from mclc.files.atomic import atomic_write, write_text
from mclc.synthesis.clips import clip

NAMES = ("field", "hill", "quarry")
FRAMES, SIDE, CLICK_EVERY = 200, 224, 8


def main(out: Path) -> None:
    """
    Args:
        out: The folder. One that has a points.csv is left alone, since clicks may have been added.
    """
    if (out / "points.csv").exists():
        return
    rows = ["image,x,y"]
    for seed, name in enumerate(NAMES):
        frames, places = zip(*clip(np.random.default_rng(seed), FRAMES, SIDE), strict=True)
        with atomic_write(out / f"{name}.npy") as file:
            np.save(file, frames)
        for number in range(0, FRAMES, CLICK_EVERY):
            rows += [f"{name}.npy#{number},{x:.0f},{y:.0f}" for x, y in places[number]]
    write_text(out / "points.csv", "\n".join(rows) + "\n")


if __name__ == "__main__":
    auto_cli(main)
