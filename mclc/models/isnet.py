"""ISNet as its authors released it: an ACM-like trunk and a full-size edge stream."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.acm import QuarterUNet
from mclc.models.blocks import BatchNorm, Recomputable, conv, conv_norm, double_conv, head, resize
from mclc.models.deformable import DeformableConv

EDGE_WIDTH = 64


def gradient_magnitude(image: Tensor) -> Tensor:
    """The strength of edges, from central differences."""
    padded = functional.pad(image, (1, 1, 1, 1))
    down, right = padded[..., 2:, 1:-1] - padded[..., :-2, 1:-1], padded[..., 1:-1, 2:] - padded[..., 1:-1, :-2]
    return (down**2 + right**2 + 1e-6).sqrt()


class TwoOrientationAttention(nn.Module):
    """Merges two levels under attention along rows and along columns."""

    def __init__(self, channels: int, modulated: bool) -> None:
        super().__init__()
        self.bottleneck = nn.Sequential(conv(channels, channels // 2, 1), conv(channels // 2, channels, 1))
        self.rows, self.columns = (DeformableConv(channels, along_row, modulated) for along_row in (True, False))

    def forward(self, deep: Tensor, shallow: Tensor) -> Tensor:
        deep = self.bottleneck(deep)
        return 2 * deep + (self.rows(deep).sigmoid() + self.columns(deep).sigmoid()) * self.bottleneck(shallow)


class TaylorFiniteDifference(Recomputable):
    """One step of the edge stream, gated by features of the main stream."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = double_conv(EDGE_WIDTH, EDGE_WIDTH), double_conv(EDGE_WIDTH, EDGE_WIDTH)
        guided = EDGE_WIDTH + 1
        self.gate = nn.Sequential(
            BatchNorm(guided), conv(guided, guided, 1), nn.ReLU(inplace=True), conv_norm(guided, 1, 1), nn.Sigmoid()
        )
        self.mix = conv(EDGE_WIDTH, EDGE_WIDTH, 1, bias=False)
        for layer in self.first + self.second:
            if isinstance(layer, nn.Conv2d):
                nn.init.kaiming_normal_(layer.weight, mode="fan_out")
        nn.init.xavier_normal_(self.mix.weight)

    def compute(self, stream: Tensor, guide: Tensor) -> Tensor:
        change = self.first(stream)
        step = self.second((stream + change).relu()).relu()
        return 3 * change.relu() + step + self.mix(step * (1 + self.gate(torch.cat([step, guide], dim=1))))


@register_backbone
class ISNet(nn.Module):
    """Infrared shape network (Zhang et al., CVPR 2022)

    Args:
        modulated: Weight the deformable taps (DCNv2), as the authors do and BasicIRSTD does not.
    """

    size_multiple = 16

    def __init__(self, modulated: bool = True) -> None:
        super().__init__()
        self.trunk = QuarterUNet(4, lambda channels: TwoOrientationAttention(channels, modulated))
        self.edge_entry = conv(1, EDGE_WIDTH, 1)
        self.guides = nn.ModuleList(conv(width, 1, 1) for width in (64, 32, 16))
        self.edge_blocks = nn.ModuleList(TaylorFiniteDifference() for _ in self.guides)
        self.edge_output = conv(EDGE_WIDTH, 1, 1, bias=False)
        self.head = head(16)

    def forward(self, image: Tensor) -> list[Tensor]:
        size, maps = image.shape[2:], self.trunk(image)
        stream = self.edge_entry(gradient_magnitude(image))
        for block, guide, x in zip(self.edge_blocks, self.guides, maps, strict=True):
            stream = block(stream, resize(guide(x), size, aligned=True))
        edges = self.edge_output(stream)
        return [self.head(resize(maps[-1], size, aligned=False) * (1 + edges.sigmoid())), edges]

    def loss(self, outputs: Sequence[Tensor], mask: Tensor, criterion: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
        logits, edges = outputs
        outline = gradient_magnitude(mask).clamp(max=1)  # corners reach sqrt(2), which is no probability
        edge_loss = 10 * functional.binary_cross_entropy_with_logits(edges, outline)
        return criterion(logits, mask) + edge_loss + criterion(edges.sigmoid(), outline)  # sigmoid twice, as released
