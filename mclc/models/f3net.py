"""F3Net: a ResNet-50 whose levels are fused crosswise by two decoders, the first feeding back into the second."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn import functional

from mclc.models import register_backbone
from mclc.models.blocks import BatchNorm, conv, conv_norm, conv_norm_relu, resize
from mclc.models.losses import Criterion

STAGES = ((3, 64), (4, 128), (6, 256), (3, 512))  # blocks, inner width
WIDTH = 64
HEAD_WEIGHTS = (1 / 2, 1 / 2, 1 / 2, 1 / 4, 1 / 8, 1 / 16)


class Bottleneck(nn.Module):
    """Its layers have torchvision's names."""

    def __init__(self, inputs: int, width: int, stride: int) -> None:
        super().__init__()
        self.conv1, self.bn1 = conv(inputs, width, 1, bias=False), BatchNorm(width)
        self.conv2, self.bn2 = conv(width, width, 3, stride, bias=False), BatchNorm(width)
        self.conv3, self.bn3 = conv(width, 4 * width, 1, bias=False), BatchNorm(4 * width)
        is_first = inputs != 4 * width
        self.downsample = conv_norm(inputs, 4 * width, 1, stride=stride, bias=False) if is_first else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        branch = self.bn1(self.conv1(x)).relu_()
        branch = self.bn2(self.conv2(branch)).relu_()
        return (self.bn3(self.conv3(branch)) + self.downsample(x)).relu_()


class ResNet50(nn.Module):
    """Gives each stage's result. Its layers have torchvision's names."""

    def __init__(self) -> None:
        super().__init__()
        self.conv1, self.bn1 = conv(1, 64, 7, 2, bias=False), BatchNorm(64)
        inputs = 64
        for number, (blocks, width) in enumerate(STAGES, 1):
            first = Bottleneck(inputs, width, stride=1 if number == 1 else 2)
            inputs = 4 * width
            rest = (Bottleneck(inputs, width, stride=1) for _ in range(blocks - 1))
            self.add_module(f"layer{number}", nn.Sequential(first, *rest))

    def forward(self, image: Tensor) -> list[Tensor]:
        levels = [functional.max_pool2d(self.bn1(self.conv1(image)).relu_(), 3, 2, 1)]
        for number in range(1, len(STAGES) + 1):
            levels.append(self.get_submodule(f"layer{number}")(levels[-1]))
        return levels[1:]


class Cross(nn.Module):
    """Refines a fine and a coarse map by what both agree on."""

    def __init__(self) -> None:
        super().__init__()
        self.fine, self.coarse = (nn.ModuleList(conv_norm_relu(WIDTH, WIDTH, 3) for _ in range(4)) for _ in range(2))

    def forward(self, fine: Tensor, coarse: Tensor) -> tuple[Tensor, Tensor]:
        fine, coarse = self.fine[0](fine), self.coarse[0](resize(coarse, fine.shape[2:], aligned=False))
        shared = self.fine[1](fine) * self.coarse[1](coarse)
        return self.fine[3](self.fine[2](shared) + fine), self.coarse[3](self.coarse[2](shared) + coarse)


class Decoder(nn.Module):
    """Gives the refined levels, finest first, and its own summary."""

    def __init__(self) -> None:
        super().__init__()
        self.crosses = nn.ModuleList(Cross() for _ in STAGES[1:])

    def forward(self, levels: list[Tensor]) -> tuple[list[Tensor], Tensor]:
        refined, summary = list(levels), levels[-1]
        for level in reversed(range(len(self.crosses))):
            refined[level], summary = self.crosses[level](levels[level], summary)
        return refined, summary


@register_backbone
class F3Net(nn.Module):
    """Fusion, feedback and focus network (Wei et al., AAAI 2020)"""

    min_size = 64
    takes_imagenet = True

    def __init__(self) -> None:
        super().__init__()
        self.encoder = ResNet50()
        self.squeezes = nn.ModuleList(conv_norm_relu(4 * width, WIDTH, 1) for _, width in STAGES)
        self.first, self.second = Decoder(), Decoder()
        self.heads = nn.ModuleList(conv(WIDTH, 1, 3) for _ in HEAD_WEIGHTS)

    def forward(self, image: Tensor) -> list[Tensor]:
        levels = [squeeze(level) for squeeze, level in zip(self.squeezes, self.encoder(image), strict=True)]
        levels, draft = self.first(levels)
        levels, final = self.second([level + resize(draft, level.shape[2:], aligned=False) for level in levels])
        maps = (final, draft, *levels) if self.training else (final,)
        return [resize(head(each), image.shape[2:], False) for head, each in zip(self.heads, maps, strict=False)]

    def loss(self, outputs: Sequence[Tensor], mask: Tensor, criterion: Criterion) -> Tensor:
        """The authors', on all six heads. It replaces the user's criterion."""
        weights = pixel_weights(mask)
        terms = [
            share * structure_loss(logits, mask, weights) for share, logits in zip(HEAD_WEIGHTS, outputs, strict=False)
        ]
        return sum(terms[1:], terms[0])


def pixel_weights(mask: Tensor) -> Tensor:
    """A pixel counts more the less it is like its 31x31 surroundings."""
    surroundings = functional.avg_pool2d(functional.avg_pool2d(mask, (31, 1), 1, (15, 0)), (1, 31), 1, (0, 15))
    return 1 + 5 * (surroundings - mask).abs()


def structure_loss(logits: Tensor, mask: Tensor, weights: Tensor) -> Tensor:
    """Weighted cross-entropy and weighted IoU. By a mistyped argument, the authors' code does not weight the first."""

    def total(values: Tensor) -> Tensor:
        return (weights * values).sum((1, 2, 3))

    probability = logits.sigmoid()
    cross_entropy = total(functional.binary_cross_entropy_with_logits(logits, mask, reduction="none"))
    overlap = total(probability * mask)
    iou = (overlap + 1) / (total(probability + mask) - overlap + 1)
    return (cross_entropy / weights.sum((1, 2, 3)) + 1 - iou).mean()
