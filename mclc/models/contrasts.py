"""Fixed views of a frame and of its motion, in which a faint target looks much like a bright one."""

import torch
from torch import Tensor
from torch.nn import functional

CONTRAST_VIEWS, MOTION_VIEWS = 4, 6


def contrasts(image: Tensor) -> Tensor:
    """(n, 1, h, w) to (n, CONTRAST_VIEWS, h, w)."""
    image = planar(image)
    mean_3 = box_mean(image, 1)
    fine = image - mean_3
    coarse = image - box_mean(mean_3, 3)  # less the mean over 9x9
    busyness = box_mean(box_mean(coarse.abs(), 1), 3)
    views = (
        0.5 * image,
        0.8 * _signed_log(fine, knee=0.04),
        0.7 * _signed_log(coarse, knee=0.08),
        0.5 * coarse / (busyness + 0.02),
    )  # the factors give each a deviation near 1
    return torch.cat(views, dim=1)


def motion_contrasts(motion: Tensor) -> Tensor:
    """The motion channels to (n, MOTION_VIEWS, h, w). Where nothing is known, all views are 0."""
    latest, recent, older, oldest, known = motion.contiguous().split(1, dim=1)
    # A target leaves a dark ghost in each difference, but elsewhere in each, so their median has none.
    median = torch.maximum(torch.minimum(recent, older), torch.minimum(torch.maximum(recent, older), oldest))
    # Edges and water always change, so differences are divided by the local mean change.
    unrest = box_mean(box_mean(recent.abs() + older.abs() + oldest.abs(), 1), 3) * (1 / 3) + 0.01
    views = (
        0.8 * _signed_log(median, knee=0.06),
        1.2 * _signed_log(median / unrest, knee=1.5),
        1.2 * _signed_log(latest / unrest, knee=1.5),
        0.8 * _signed_log(oldest, knee=0.06),
        0.5 * _signed_log(unrest - 0.01, knee=0.02),
        known,
    )
    return torch.cat(views, dim=1)


def planar(x: Tensor) -> Tensor:
    """The first channel. One that passes for channels-last sends padding and pooling down much slower paths."""
    return x[:, 0].contiguous()[:, None]


def box_mean(x: Tensor, step: int) -> Tensor:
    """The mean of 3x3 pixels that lie `step` apart. On one channel, pooling is several times slower than these sums."""
    x = functional.pad(x, (step,) * 4, "replicate")
    x = (x[..., : -2 * step, :] + x[..., step:-step, :]).add_(x[..., 2 * step :, :])
    return (x[..., : -2 * step] + x[..., step:-step]).add_(x[..., 2 * step :]).mul_(1 / 9)


def _signed_log(x: Tensor, knee: float) -> Tensor:
    size = (x.abs() * (1 / knee)).add_(1).log()
    return size * x.sign() if torch.compiler.is_exporting() else size.copysign(x)
