"""Glint: mclc's own network, shaped for faint targets and for a CPU's vector units.

No feature map has the frame's full resolution, and every width is a multiple of the 16 values that a vector holds.
"""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.errors import require
from mclc.models import register_backbone
from mclc.models.blocks import BatchNorm, ResidualBlock, conv, conv_norm, conv_norm_relu
from mclc.models.losses import SURELY_NOT, Criterion

LENIENCY = 2.0  # a detection may reach to where the logit of presence is this far below 0


def contrasts(image: Tensor) -> Tensor:
    """(n, 1, h, w) to (n, 4, h, w): fixed views in which a faint target looks much like a bright one."""
    image = _planar(image)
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


def _planar(x: Tensor) -> Tensor:
    """One channel that passes for channels-last sends padding and pooling down paths several times slower."""
    return x[:, 0][:, None]


def box_mean(x: Tensor, step: int) -> Tensor:
    """The mean of 3x3 pixels that lie `step` apart. On one channel, pooling is several times slower than these sums."""
    x = functional.pad(x, (step,) * 4, "replicate")
    x = (x[..., : -2 * step, :] + x[..., step:-step, :]).add_(x[..., 2 * step :, :])
    return (x[..., : -2 * step] + x[..., step:-step]).add_(x[..., 2 * step :]).mul_(1 / 9)


def _signed_log(x: Tensor, knee: float) -> Tensor:
    size = (x.abs() * (1 / knee)).add_(1).log()
    return size * x.sign() if torch.compiler.is_exporting() else size.copysign(x)


def _grown(mask: Tensor, step: int) -> Tensor:
    """By `step` pixels each way. Its parts must be at least as wide as that, or gaps remain."""
    return box_mean(mask.float(), step) > 0


@register_backbone
class Glint(nn.Module):
    """A small U-Net on local contrasts, fast on a CPU (ours)

    One head says whether a target is present, and the other which pixels it covers. A single head that doubts a
    target draws a part of it, which counts as a miss and a false alarm at once.

    Args:
        widths: Channels of each level. The first has half the frame's side.
        caution: The logit of presence that a detection must reach somewhere.
    """

    scales_by_range = True  # see `Preprocessing`

    def __init__(self, widths: tuple[int, ...] = (16, 32, 64, 64, 96), caution: float = 2.0) -> None:
        super().__init__()
        require(len(widths) > 1 and min(widths) > 0, "--model.widths needs two or more positive numbers")
        self.size_multiple, self.caution = 2 ** len(widths), caution
        first = widths[0]
        stem = nn.Sequential(nn.Conv2d(4, first, 4, 2, 1, bias=False), BatchNorm(first), nn.ReLU(inplace=True))
        self.down = nn.ModuleList([stem + conv_norm_relu(first, first, 3, bias=False)])
        self.narrow, self.up = nn.ModuleList(), nn.ModuleList()
        for fine, coarse in pairwise(widths):
            halve = conv_norm_relu(fine, coarse, 3, stride=2, bias=False)
            self.down.append(halve.append(ResidualBlock(coarse, coarse, bias=False)))
            self.narrow.append(conv_norm(coarse, fine, 1, bias=False))
            self.up.append(conv_norm_relu(fine, fine, 3, bias=False))
        self.outline = conv(first, 4, 3)  # the logits of 2x2 pixels
        self.presence = conv(widths[1], 1, 3)  # one logit for 4x4 pixels

    def forward(self, image: Tensor) -> list[Tensor]:
        """The prediction, then the outline's and the presence's logits."""
        outline, presence = self.heads(image)
        peak = functional.max_pool2d(presence, 3, stride=1, padding=1)
        verdict = torch.minimum(peak - self.caution, presence + LENIENCY)
        return [torch.minimum(outline, _enlarged(verdict)), outline, presence]

    def heads(self, image: Tensor) -> tuple[Tensor, Tensor]:
        x, levels = contrasts(image), []
        for stage in self.down:
            x = stage(x)
            levels.append(x)
        for level in reversed(range(len(self.up))):
            from_below = functional.interpolate(self.narrow[level](levels[level + 1]), scale_factor=2.0)
            levels[level] = self.up[level](from_below.add_(levels[level]))
        outline = functional.pixel_shuffle(self.outline(levels[0]).contiguous(), 2)
        return outline.float(), _planar(self.presence(levels[1]).float())

    def loss(self, outputs: Sequence[Tensor], mask: Tensor, criterion: Criterion) -> Tensor:
        """The outline is judged near targets only, and presence everywhere but in a ring round each."""
        _, outline, presence = outputs
        core = _grown(_grown(mask, 1), 1)
        with_ring = _grown(core, 3)
        near = _grown(with_ring, 3)
        is_ignored = outline == SURELY_NOT
        unjudged = (with_ring & ~core) | is_ignored
        presence = _enlarged(presence)[..., : mask.shape[2], : mask.shape[3]]
        outline_loss = criterion(outline.masked_fill(~near, SURELY_NOT), mask)
        return outline_loss + criterion(presence.masked_fill(unjudged, SURELY_NOT), (core & ~unjudged).float())


def _enlarged(logits: Tensor) -> Tensor:
    return functional.interpolate(logits, scale_factor=4.0, mode="bilinear")
