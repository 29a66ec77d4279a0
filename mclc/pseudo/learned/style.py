"""Teaching the click network how loosely one data set outlines its targets."""

from collections.abc import Iterable

import numpy as np

from mclc.core.components import components
from mclc.errors import require
from mclc.pseudo.learned.network import SIDE, ClickNet
from mclc.pseudo.learned.training import Example, centred, fit

STEPS = 150
LEARNING_RATE = 4e-4


def adapt(
    network: ClickNet, masked_frames: Iterable[tuple[np.ndarray, np.ndarray]], seed: int = 0, steps: int = STEPS
) -> ClickNet:
    """Fine-tune on the targets of a few (frame, true mask) pairs."""
    examples = []
    for pixels, mask in masked_frames:
        for target in components(mask):
            x0, y0, x1, y1 = target.box
            if max(x1 - x0, y1 - y0) < SIDE:
                alone = np.zeros_like(mask)
                alone[target] = True
                examples.append(centred(pixels, alone))
    require(examples, f"the masks hold no target of under {SIDE} pixels across to learn from")
    rng = np.random.default_rng(seed)

    def draw() -> Example:
        pixels, mask = examples[rng.integers(len(examples))]
        return Example(pixels.astype(np.float64) - pixels.mean(), mask)

    # Batch statistics stay frozen: a handful of targets is no sample to take them from.
    return fit(network.eval(), draw, rng, steps, LEARNING_RATE)
