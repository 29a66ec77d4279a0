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
from mclc.models.contrasts import CONTRAST_VIEWS, MOTION_VIEWS, box_mean, contrasts, motion_contrasts, planar
from mclc.models.losses import SURELY_NOT, Criterion

LENIENCY = 2.0  # a detection may reach to where the logit of presence is this far below 0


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
        objectness_threshold: The logit of presence that a detection must reach somewhere.
        motion: Take the motion channels, where frames are a sequence.
    """

    scales_by_range = True  # see `Preprocessing`
    takes_bare_stills = True  # see `Network`
    works_on_planes = True  # at first, so a channels-last input would only be copied back

    def __init__(
        self, widths: tuple[int, ...] = (16, 32, 64, 64, 96), objectness_threshold: float = 2.0, motion: bool = True
    ) -> None:
        super().__init__()
        require(len(widths) > 1 and min(widths) > 0, "--model.widths needs two or more positive numbers")
        self.size_multiple, self.objectness_threshold = 2 ** len(widths), objectness_threshold
        self.reach = 7 * self.size_multiple + 16
        first = widths[0]
        stem = nn.Sequential(
            nn.Conv2d(CONTRAST_VIEWS, first, 4, 2, 1, bias=False), BatchNorm(first), nn.ReLU(inplace=True)
        )
        self.down = nn.ModuleList([stem + conv_norm_relu(first, first, 3, bias=False)])
        self.narrow, self.up = nn.ModuleList(), nn.ModuleList()
        for fine, coarse in pairwise(widths):
            halve = conv_norm_relu(fine, coarse, 3, stride=2, bias=False)
            self.down.append(halve.append(ResidualBlock(coarse, coarse, bias=False)))
            self.narrow.append(conv_norm(coarse, fine, 1, bias=False))
            self.up.append(conv_norm_relu(fine, fine, 3, bias=False))
        self.outline = conv(first, 4, 3)  # the logits of 2x2 pixels
        self.presence = conv(widths[1], 1, 3)  # one logit for 4x4 pixels
        self.takes_motion = motion
        if motion:  # zeros, so that a network that has learnt only from stills passes motion over
            self.motion_kernel = nn.Parameter(torch.zeros(first, MOTION_VIEWS, 4, 4))
            self.register_load_state_dict_pre_hook(_accept_weights_without_motion)

    def forward(self, image: Tensor) -> list[Tensor]:
        """The prediction, then the outline's and the presence's logits."""
        outline, presence = self.heads(image)
        peak = functional.max_pool2d(presence, 3, stride=1, padding=1)
        verdict = torch.minimum(peak - self.objectness_threshold, presence + LENIENCY)
        return [torch.minimum(outline, _enlarged(verdict)), outline, presence]

    def heads(self, image: Tensor) -> tuple[Tensor, Tensor]:
        levels = [self._first_level(image)]
        for stage in self.down[1:]:
            levels.append(stage(levels[-1]))
        for level in reversed(range(len(self.up))):
            from_below = functional.interpolate(self.narrow[level](levels[level + 1]), scale_factor=2.0)
            levels[level] = self.up[level](from_below.add_(levels[level]))
        outline = functional.pixel_shuffle(self.outline(levels[0]).contiguous(), 2)
        return outline.float(), planar(self.presence(levels[1]).float())

    def _first_level(self, image: Tensor) -> Tensor:
        convolution, norm, *rest = self.down[0].children()
        x = norm(convolution(contrasts(image)))
        if image.shape[1] > 1:
            x = x + functional.conv2d(motion_contrasts(image[:, 1:]), self.motion_kernel, stride=2, padding=1)
        elif self.takes_motion and self.training:
            x = x + 0 * self.motion_kernel.sum()  # DDP waits for a gradient of every weight
        for layer in rest:
            x = layer(x)
        return x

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


def _accept_weights_without_motion(module: Glint, weights: dict[str, Tensor], prefix: str, *_: object) -> None:
    weights.setdefault(f"{prefix}motion_kernel", torch.zeros_like(module.motion_kernel))


def _enlarged(logits: Tensor) -> Tensor:
    return functional.interpolate(logits, scale_factor=4.0, mode="bilinear")
