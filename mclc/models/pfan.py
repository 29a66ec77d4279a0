"""PFAN: a VGG-16 whose deep levels get channel attention, and whose shallow ones get spatial attention."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.blocks import BatchNorm, conv, conv_norm_relu, global_mean, resize
from mclc.models.losses import Criterion

STAGES = ((2, 64), (2, 128), (3, 256), (3, 512), (3, 512))  # convolutions, width
DROPOUT = 0.3
TARGET_WEIGHT, EDGE_SHARE = 1.12, 0.3


class VGG16(nn.Module):
    """Gives each stage's result. Its layers have torchvision's numbers."""

    def __init__(self) -> None:
        super().__init__()
        self.features, self.dropout = nn.Sequential(), nn.Dropout(DROPOUT)
        inputs = 1
        for count, width in STAGES:
            if inputs > 1:
                self.features.append(nn.MaxPool2d(2))
            for _ in range(count):
                self.features.extend([conv(inputs, width, 3), nn.ReLU(inplace=True)])
                inputs = width

    def forward(self, x: Tensor) -> list[Tensor]:
        levels = []
        for layer in self.features:
            if isinstance(layer, nn.MaxPool2d):
                levels.append(x)
                x = self.dropout(layer(x))
            else:
                x = layer(x)
        return [*levels, self.dropout(x)]


class Context(nn.Module):
    """Four views of one level, at growing dilation."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        dilated = (conv(inputs, 32, 3, dilation=dilation, bias=False) for dilation in (3, 5, 7))
        self.views, self.norm = nn.ModuleList([conv(inputs, 32, 1, bias=False), *dilated]), BatchNorm(128)

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(torch.cat([view(x) for view in self.views], dim=1)).relu_()


def _crossed(first: tuple[int, int]) -> nn.Sequential:
    """A long kernel one way, then one the other way."""
    layers = nn.Sequential()
    for inputs, outputs, kernel in ((64, 32, first), (32, 1, first[::-1])):
        padding = (kernel[0] // 2, kernel[1] // 2)
        layers.extend([nn.Conv2d(inputs, outputs, kernel, padding=padding), BatchNorm(outputs), nn.ReLU(inplace=True)])
    return layers


@register_backbone
class PFAN(nn.Module):
    """Pyramid feature attention network (Zhao and Wu, CVPR 2019)"""

    size_multiple = 16
    takes_imagenet = True

    def __init__(self) -> None:
        super().__init__()
        self.encoder = VGG16()
        self.contexts = nn.ModuleList(Context(width) for _, width in STAGES[2:])
        self.channel_attention = nn.Sequential(conv(384, 96, 1), nn.ReLU(), conv(96, 384, 1), nn.Sigmoid())
        self.deep = conv_norm_relu(384, 64, 1)
        self.spatial_attention = nn.ModuleList([_crossed((1, 9)), _crossed((9, 1))])
        self.first, self.second = conv_norm_relu(64, 64, 3), conv_norm_relu(128, 64, 3)
        self.shallow = conv_norm_relu(128, 64, 3)
        self.output = conv(128, 1, 3)

    def forward(self, image: Tensor) -> Tensor:
        size = image.shape[2:]
        first, second, *deeper = self.encoder(image)
        views = [context(level) for context, level in zip(self.contexts, deeper, strict=True)]
        pyramid = torch.cat([views[0], *(resize(view, views[0].shape[2:], True) for view in views[1:])], dim=1)
        deep = resize(self.deep(pyramid * self.channel_attention(global_mean(pyramid))), size, True)
        attention = (self.spatial_attention[0](deep) + self.spatial_attention[1](deep)).sigmoid()
        shallow = self.shallow(torch.cat([self.first(first), resize(self.second(second), size, True)], dim=1))
        return self.output(torch.cat([attention * shallow, deep], dim=1))

    def loss(self, outputs: Sequence[Tensor], mask: Tensor, criterion: Criterion) -> Tensor:
        """The authors': cross-entropy on the mask and on its edges. It replaces the user's criterion."""
        logits = outputs[0]
        target_weight = logits.new_full((), TARGET_WEIGHT)  # made in place: a copy would wait for the GPU
        plain = functional.binary_cross_entropy_with_logits(logits, mask, pos_weight=target_weight)
        on_edges = functional.binary_cross_entropy(_edges(logits.sigmoid()).clamp(1e-7, 1 - 1e-7), _edges(mask))
        return (1 - EDGE_SHARE) * plain + EDGE_SHARE * on_edges


def _edges(x: Tensor) -> Tensor:
    laplacian = 9 * (x - functional.avg_pool2d(x, 3, 1, 1))
    return laplacian.tanh().relu()
