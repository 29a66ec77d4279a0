"""RDIAN: branches of four kernel sizes at half resolution, steered by a fixed map of contrast in four directions."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.blocks import BatchNorm, conv, conv_norm, global_max, global_mean, head, resize

UNITS = {1: 1, 3: 2, 5: 2, 7: 2}  # in the branch of each kernel size
DIRECTIONS = ((2, 0), (0, 2), (2, 2), (2, -2))


def _layer(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    return conv_norm(inputs, outputs, kernel, stride=stride, bias=False).append(nn.LeakyReLU(inplace=True))


def direction_map(image: Tensor) -> Tensor:
    """High where a pixel differs from both its neighbours in the same way, and 0.5 on flat ground."""
    padded, (height, width) = functional.pad(image, (2, 2, 2, 2)), image.shape[2:]

    def contrast(down: int, across: int) -> Tensor:
        return image - padded[..., 2 + down : 2 + down + height, 2 + across : 2 + across + width]

    return torch.stack([contrast(y, x) * contrast(-y, -x) for y, x in DIRECTIONS]).sum(0).sigmoid()


class Unit(nn.Module):
    def __init__(self, kernel: int) -> None:
        super().__init__()
        self.branch = _layer(32, 16, kernel) + _layer(16, 32, kernel)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.branch(x)


class Attention(nn.Module):
    """CBAM, but with biases, one hidden unit, and a batch norm in the spatial step."""

    def __init__(self) -> None:
        super().__init__()
        self.channel = nn.Sequential(conv(32, 1, 1), nn.ReLU(), conv(1, 32, 1))
        self.spatial = nn.Sequential(conv(2, 1, 7, bias=False), BatchNorm(1, momentum=0.01))

    def forward(self, x: Tensor) -> Tensor:
        x = x * (self.channel(global_mean(x)) + self.channel(global_max(x))).sigmoid()
        return x * self.spatial(torch.stack([x.max(1).values, x.mean(1)], dim=1)).sigmoid()


@register_backbone
class RDIAN(nn.Module):
    """Receptive-field and direction induced attention network (Sun et al., TGRS 2023)"""

    size_multiple = 1

    def __init__(self) -> None:
        super().__init__()
        self.entry, self.down = _layer(1, 16, 3), _layer(16, 32, 3, stride=2)
        self.branches = nn.ModuleList(
            nn.Sequential(*(Unit(kernel) for _ in range(count))) for kernel, count in UNITS.items()
        )
        self.merge, self.attention = _layer(32 * len(UNITS), 32, 3), Attention()
        self.skip, self.head = _layer(16, 32, 1), head(32)

    def forward(self, image: Tensor) -> Tensor:
        fine = self.entry(image)
        coarse = self.down(fine * (1 + direction_map(image)))
        merged = self.attention(self.merge(torch.cat([branch(coarse) for branch in self.branches], dim=1)))
        return self.head((resize(merged, image.shape[2:], aligned=False) + self.skip(fine)).relu_())
