"""SCTransNet: a U-Net whose four skips pass together through a transformer that attends across channels."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.blocks import conv, conv_norm, conv_norm_relu, global_mean, resize
from mclc.models.losses import Criterion
from mclc.support.hardware import without_autocast

WIDTHS, DECODED_WIDTHS = (32, 64, 128, 256), (32, 32, 64, 128)  # of the levels that have a skip
PATCHES = (16, 8, 4, 2)
BLOCKS, EXPANSION = 4, 2.66


def _grouped(channels: int, kernel: int, group_size: int = 1) -> nn.Conv2d:
    return nn.Conv2d(channels, channels, kernel, padding=kernel // 2, groups=channels // group_size, bias=False)


def _projection(channels: int, group_size: int = 1) -> nn.Sequential:
    return nn.Sequential(conv(channels, channels, 1, bias=False), _grouped(channels, 3, group_size))


class ChannelNorm(nn.LayerNorm):
    """Over the channels of each position."""

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.movedim(1, -1)).movedim(-1, 1)


class LeakyBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.branch = conv_norm(inputs, outputs, 3).append(nn.LeakyReLU(inplace=True)) + conv_norm(outputs, outputs, 3)
        self.shortcut = nn.Identity() if inputs == outputs else conv_norm(inputs, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        return functional.leaky_relu(self.branch(x) + self.shortcut(x))


class CrossAttention(nn.Module):
    """Each channel of one level becomes a mix of the channels of all levels."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.query = ChannelNorm(width), _projection(width, group_size=2)
        self.output = conv(width, width, 1, bias=False)

    def forward(self, x: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        queries = self.query(self.norm(x))
        with without_autocast(x.device):  # these scores are too small for half precision
            exact = torch.promote_types(x.dtype, torch.float32)
            queries, keys = (functional.normalize(each.flatten(2).to(exact), dim=2) for each in (queries, keys))
            scores = queries @ keys.transpose(1, 2) / sum(WIDTHS) ** 0.5
            weights = functional.layer_norm(scores, scores.shape[1:]).softmax(2)
        return self.output((weights.to(values.dtype) @ values.flatten(2)).reshape(x.shape))


class FeedForward(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        hidden = int(EXPANSION * width)
        self.norm, self.widen = ChannelNorm(width), conv(width, 2 * hidden, 1, bias=False)
        self.filters = nn.ModuleList(_grouped(hidden, kernel) for kernel in (3, 5))
        self.narrow = conv(2 * hidden, width, 1, bias=False)
        self.gate = nn.Conv1d(1, 1, 3, padding=1, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        halves = self.widen(self.norm(x)).chunk(2, dim=1)
        x = self.narrow(torch.cat([each(half).relu() for each, half in zip(self.filters, halves, strict=True)], dim=1))
        return x * self.gate(x.mean((2, 3))[:, None]).sigmoid()[:, 0, :, None, None]


class TransformerBlock(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.norm, self.keys, self.values = ChannelNorm(sum(WIDTHS)), _projection(sum(WIDTHS)), _projection(sum(WIDTHS))
        self.attentions = nn.ModuleList(map(CrossAttention, WIDTHS))
        self.feed_forwards = nn.ModuleList(map(FeedForward, WIDTHS))

    def forward(self, levels: list[Tensor]) -> list[Tensor]:
        joined = self.norm(torch.cat(levels, dim=1))
        keys, values = self.keys(joined), self.values(joined)
        levels = [x + attention(x, keys, values) for x, attention in zip(levels, self.attentions, strict=True)]
        return [x + feed_forward(x) for x, feed_forward in zip(levels, self.feed_forwards, strict=True)]


class DecoderLevel(nn.Module):
    def __init__(self, width: int, outputs: int) -> None:
        super().__init__()
        self.norm, self.restore = ChannelNorm(width), conv_norm_relu(width, width, 1)
        self.by_skip, self.by_deeper = conv(width, width, 1), conv(width, width, 1)
        self.merge = conv_norm_relu(2 * width, outputs, 3) + conv_norm_relu(outputs, outputs, 3)

    def forward(self, deeper: Tensor, encoded: Tensor, transformed: Tensor) -> Tensor:
        skip = self.restore(resize(self.norm(transformed), encoded.shape[2:], aligned=False)) + 2 * encoded
        gate = ((self.by_skip(global_mean(skip)) + self.by_deeper(global_mean(deeper))) / 2).sigmoid()
        return self.merge(torch.cat([(skip * gate).relu(), functional.interpolate(deeper, scale_factor=2.0)], dim=1))


@register_backbone
class SCTransNet(nn.Module):
    """Spatial-channel cross transformer network (Yuan et al., TGRS 2024)"""

    size_multiple = 16

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.ModuleList(LeakyBlock(*pair) for pair in pairwise((1, *WIDTHS, WIDTHS[-1])))
        self.embeddings = nn.ModuleList(map(nn.Conv2d, WIDTHS, WIDTHS, PATCHES, PATCHES))
        self.transformer = nn.Sequential(*(TransformerBlock() for _ in range(BLOCKS)))
        self.decoder = nn.ModuleList(map(DecoderLevel, WIDTHS, DECODED_WIDTHS))
        self.outputs = nn.ModuleList(conv(width, 1, 1) for width in (*DECODED_WIDTHS, WIDTHS[-1]))
        self.merge = conv(len(self.outputs), 1, 1)

    def forward(self, image: Tensor) -> list[Tensor]:
        encoded: list[Tensor] = []
        for block in self.encoder:
            encoded.append(block(functional.max_pool2d(encoded[-1], 2) if encoded else image))
        decoded = [encoded.pop()]
        transformed = self.transformer([embed(x) for embed, x in zip(self.embeddings, encoded, strict=True)])
        for level in reversed(range(len(WIDTHS))):
            decoded.insert(0, self.decoder[level](decoded[0], encoded[level], transformed[level]))
        prediction, *sides = (output(x) for output, x in zip(self.outputs, decoded, strict=True))
        sides = [resize(side, image.shape[2:], aligned=True) for side in sides]
        return [prediction, *sides, self.merge(torch.cat([*sides, prediction], dim=1))]

    def loss(self, outputs: Sequence[Tensor], mask: Tensor, criterion: Criterion) -> Tensor:
        """The authors': the sum of each output's cross-entropy. It replaces the user's criterion."""
        return torch.stack([functional.binary_cross_entropy_with_logits(output, mask) for output in outputs]).sum()
