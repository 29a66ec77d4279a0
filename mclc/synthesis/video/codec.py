"""What a video codec makes of a camera that stands still."""

import numpy as np
from numpy.random import Generator
from scipy.fft import dctn, idctn

from mclc.synthesis.backgrounds import log_uniform

BLOCK = 8


def coded(rng: Generator, frames: list[np.ndarray], step: float) -> list[np.ndarray]:
    """8-bit frames, the latest first, each coded as its change from the one before.

    Most blocks stay frozen. Here and there noise crosses the quantiser's step, and a block lights up like a target.
    """
    side = int(rng.choice([BLOCK // 2, BLOCK]))
    shown = [frames[-1]]
    for frame in frames[-2::-1]:
        change = _quantised(rng, frame.astype(np.float32) - shown[-1], side, step)
        shown.append(np.rint(shown[-1] + change).clip(0, 255).astype(np.uint8))
    return shown[::-1]


def _quantised(rng: Generator, change: np.ndarray, side: int, step: float) -> np.ndarray:
    count = len(change) // side
    waves = dctn(change.reshape(count, side, count, side), axes=(1, 3), norm="ortho")
    is_refreshed = rng.random((count, 1, count, 1)) < log_uniform(rng, 0.003, 0.05)
    slowness = 1 / (1 + np.add.outer(np.arange(side), np.arange(side)))[:, None]
    waves += is_refreshed * step * np.sqrt(slowness) * rng.normal(0, 0.7, waves.shape)
    waves = step * np.trunc(waves / step + np.sign(waves) / 6)  # with the dead zone that codecs have
    return idctn(waves, axes=(1, 3), norm="ortho").reshape(change.shape)
