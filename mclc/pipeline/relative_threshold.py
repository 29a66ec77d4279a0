"""Each spot is judged against the frame's surest one.

A scene that raises the logits of its targets raises those of its clutter too, so no fixed threshold suits every frame.
"""

import torch
from torch import Tensor
from torch.nn import functional

STEPS = (1, 2, 5)  # a pixel belongs to a peak that is at most their sum away


def without_weak_spots(logits: Tensor, share: float) -> Tensor:
    """Logits (n, 1, height, width), below 0 round each peak that has less than this share of the frame's highest.

    A peak that passes keeps its whole outline.
    """
    if not share:
        return logits
    bar = share * logits.amax((2, 3), keepdim=True).clamp(min=0)
    peaks = logits
    for step in STEPS:
        peaks = _box_max(peaks, step)
    return torch.minimum(logits, peaks - bar)


def _box_max(x: Tensor, step: int) -> Tensor:
    """The highest of 3x3 pixels that lie `step` apart. On one channel, pooling is several times slower."""
    x = functional.pad(x, (step,) * 4, "replicate")
    x = x[..., : -2 * step, :].maximum(x[..., step:-step, :]).maximum(x[..., 2 * step :, :])
    return x[..., : -2 * step].maximum(x[..., step:-step]).maximum(x[..., 2 * step :])
