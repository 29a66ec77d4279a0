"""Teaching the click network how loosely one data set outlines its targets."""

from collections.abc import Iterable
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from mclc.core.components import components
from mclc.errors import require
from mclc.pseudo.learned.network import SIDE, ClickNet
from mclc.pseudo.learned.training import MAX_CLICK_ERROR, Example, centred, fit

STEPS = 150
LEARNING_RATE = 4e-4
LEAST_GAIN = 0.01  # of IoU


class Adaptation(NamedTuple):
    """`before` and `after` are the IoU on targets that were left out in turn."""

    network: ClickNet  # the old one, unless the new one `is_better`
    is_better: bool
    before: float
    after: float


def adapt(
    network: ClickNet, masked_frames: Iterable[tuple[np.ndarray, np.ndarray]], seed: int = 0, steps: int = STEPS
) -> Adaptation:
    """Fine-tune on the targets of a few (frame, true mask) pairs, if cross-validation shows a gain.

    Where the style fits already, a handful of targets only teaches their own quirks.
    """
    examples = []
    for pixels, mask in masked_frames:
        for target in components(mask):
            x0, y0, x1, y1 = target.box
            if max(x1 - x0, y1 - y0) < SIDE:
                alone = np.zeros_like(mask)
                alone[target] = True
                examples.append(centred(pixels, alone))
    require(examples, f"the masks hold no target of under {SIDE} pixels across to learn from")
    rng, half = np.random.default_rng(seed), len(examples) // 2
    before = _ious(network, examples)
    if not half:  # one target cannot be both learnt and left out
        return Adaptation(network, False, before[0], before[0])
    folds = (examples[half:], examples[:half]), (examples[:half], examples[half:])
    after = np.concatenate([_ious(_tuned(network, learnt, rng, steps), held) for learnt, held in folds])
    gains = after - before
    is_better = bool(gains.mean() > max(LEAST_GAIN, 1.5 * gains.std(ddof=1) / len(gains) ** 0.5))
    chosen = _tuned(network, examples, rng, steps) if is_better else network
    return Adaptation(chosen, is_better, float(before.mean()), float(after.mean()))


def _ious(network: ClickNet, examples: list[Example]) -> np.ndarray:
    window = np.s_[MAX_CLICK_ERROR : MAX_CLICK_ERROR + SIDE, MAX_CLICK_ERROR : MAX_CLICK_ERROR + SIDE]
    pairs = ((network.eval().outline(pixels[window], None) > 0.5, mask[window]) for pixels, mask in examples)
    return np.array([(outline & mask).sum() / (outline | mask).sum() for outline, mask in pairs])


def _tuned(network: ClickNet, examples: list[Example], rng: np.random.Generator, steps: int) -> ClickNet:
    def draw() -> Example:
        pixels, mask = examples[rng.integers(len(examples))]
        return Example(pixels.astype(np.float64) - pixels.mean(), mask)

    # Batch statistics stay frozen: a handful of targets is no sample to take them from.
    return fit(deepcopy(network).eval(), draw, rng, steps, LEARNING_RATE)
