"""Generated targets in real training crops. A few hundred clicked targets hold too few large or dim ones."""

import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.targets import soft_target

SIDE = 40


def implant(image: np.ndarray, mask: np.ndarray, rng: Generator) -> None:
    """Add one to a normalised crop and its mask, in place, where it stands clear of clutter and of real targets."""
    if min(image.shape) < SIDE:
        return
    top, left = rng.integers(np.subtract(image.shape, SIDE) + 1)
    place = np.s_[top : top + SIDE, left : left + SIDE]
    glow, outline = soft_target(rng, SIDE, SIDE / 2 + rng.uniform(-1, 1, 2), log_uniform(rng, 4, 26))
    contrast = max(log_uniform(rng, 0.6, 5), 5 * image[place].std())
    if contrast <= 5 and not mask[place][glow > 0.05].any():
        image[place] += contrast * glow
        mask[place][outline] = 1
