"""Clips of two kinds of target, which only a second of their track tells apart."""

from pathlib import Path

import numpy as np

from tests.motion.filming import SHAPE, spot

FRAMES = 40
KINDS = ("Möwe", "=moth")  # one glides, and one beats its wings


def place(kind, number, seed=0):
    return 20 + 2 * number + seed % 5, 30 + 35 * KINDS.index(kind) + seed % 7


def scene(kinds, seed=0, frames=FRAMES):
    rng, clip = np.random.default_rng(seed), []
    for number in range(frames):
        pixels = 80 + rng.normal(0, 1.5, SHAPE)
        for kind in kinds:
            x, y = place(kind, number, seed)
            lift = 2.5 * np.sin(1.4 * number + seed) * KINDS.index(kind)
            pixels += spot(x, y, 80, 1.3) + spot(x - 3, y + lift, 45, 1.1) + spot(x + 3, y + lift, 45, 1.1)
        clip.append(np.rint(pixels).astype(np.uint8))
    return clip


def labelled(folder, seeds, step=1, complete=""):
    """A clip for each seed and kind, with a click in one of `step` frames."""
    Path(folder).mkdir()
    rows = ["image,x,y,class,track,complete"]
    for seed in seeds:
        for index, kind in enumerate(KINDS):
            np.save(f"{folder}/{index}-{seed}.npy", scene([kind], 2 * seed + index))
            places = {n: place(kind, n, 2 * seed + index) for n in range(step // 2, FRAMES, step)}
            rows += [f"{index}-{seed}.npy#{n},{x},{y},{kind},1,{complete}" for n, (x, y) in places.items()]
    Path(folder, "points.csv").write_text("\n".join(rows), "utf-8")
    return Path(folder)
