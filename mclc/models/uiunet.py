"""UIUNet: a U-Net whose every level is a small U-Net."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.blocks import Recomputable, SpatialAttention, conv, conv_norm_relu, gate, global_mean, resize

# Depth (None: the dilated form), then input, middle and output widths; finest level first.
ENCODER = ((7, 1, 32, 64), (6, 64, 32, 128), (5, 128, 64, 256), (4, 256, 128, 512), *[(None, 512, 256, 512)] * 2)
DECODER = ((7, 128, 16, 64), (6, 256, 32, 64), (5, 512, 64, 128), (4, 1024, 128, 256), (None, 1024, 256, 512))


def pool(x: Tensor) -> Tensor:
    """Halve the size, rounding up."""
    return functional.max_pool2d(x, 2, ceil_mode=True)


class InnerU(Recomputable):
    """A small U-Net that serves as one block. With no `depth` it dilates and does not pool."""

    def __init__(self, depth: int | None, inputs: int, middle: int, outputs: int) -> None:
        super().__init__()
        self.pooled = depth is not None
        dilations = [1, 2, 4, 8] if depth is None else [1] * (depth - 1) + [2]
        self.entry = conv_norm_relu(inputs, outputs, 3)
        self.down = nn.ModuleList(
            conv_norm_relu(middle if k else outputs, middle, 3, dilation=d) for k, d in enumerate(dilations)
        )
        self.up = nn.ModuleList(
            conv_norm_relu(2 * middle, middle if k else outputs, 3, dilation=d) for k, d in enumerate(dilations[:-1])
        )

    def compute(self, x: Tensor) -> Tensor:
        x = entered = self.entry(x)
        skips = []
        for k, layer in enumerate(self.down):
            x = layer(pool(x) if self.pooled and 0 < k < len(self.up) else x)
            skips.append(x)
        for k in reversed(range(len(self.up))):
            x = self.up[k](torch.cat([resize(x, skips[k].shape[2:], aligned=False), skips[k]], dim=1))
        return x + entered


class CrossAttention(Recomputable):
    """Merges a skip with the level below, by channel and by place."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.deep = conv_norm_relu(channels, channels, 1)
        self.gate = gate(channels, 4)
        self.spatial = nn.Sequential(conv_norm_relu(channels, channels // 4, 1), SpatialAttention(3))
        self.post = conv_norm_relu(channels, channels, 3)

    def compute(self, deep: Tensor, shallow: Tensor) -> Tensor:
        deep = self.deep(deep)
        shallow = shallow * self.gate(global_mean(deep))
        return torch.cat([self.post(2 * shallow), self.post(2 * deep * self.spatial(shallow))], dim=1)


@register_backbone
class UIUNet(nn.Module):
    """U-Net in U-Net (Wu et al., TIP 2023)"""

    size_multiple = 1

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.ModuleList(InnerU(*level) for level in ENCODER)
        self.decoder = nn.ModuleList(InnerU(*level) for level in DECODER)
        self.attention = nn.ModuleList(CrossAttention(level[-1]) for level in ENCODER[1:-1])
        self.sides = nn.ModuleList(conv(level[-1], 1, 3) for level in (*DECODER, ENCODER[-1]))
        self.merge = conv(len(self.sides), 1, 1)

    def forward(self, image: Tensor) -> list[Tensor]:
        levels: list[Tensor] = []
        for inner in self.encoder:
            levels.append(inner(pool(levels[-1]) if levels else image))
        for k in reversed(range(len(self.decoder))):
            pair = resize(levels[k + 1], levels[k].shape[2:], aligned=False), levels[k]
            levels[k] = self.decoder[k](self.attention[k - 1](*pair) if k else torch.cat(pair, dim=1))
        sides = [resize(side(x), image.shape[2:], aligned=False) for side, x in zip(self.sides, levels, strict=True)]
        return [self.merge(torch.cat(sides, dim=1)), *sides]
