"""ALCNet in its authors' form: local contrast of the feature maps, merged bottom-up."""

from functools import reduce

import torch
from torch import Tensor, nn

from mclc.models import register_backbone
from mclc.models.blocks import BatchNorm, Encoder, Recomputable, conv_norm_relu, gate, head, resize

DISTANCES = (13, 17)


class LocalContrast(Recomputable):
    """How far each position stands out from both neighbours in every direction. Borders wrap round."""

    def compute(self, x: Tensor) -> Tensor:
        def contrast(down: int, right: int) -> Tensor:
            return (x.roll((down, right), (2, 3)) - x) * (x.roll((-down, -right), (2, 3)) - x)

        weakest = [reduce(torch.minimum, map(contrast, (d, 0, d, d), (0, d, d, -d))) for d in DISTANCES]
        return reduce(torch.maximum, weakest)


class BottomUpMerge(nn.Module):
    """Shallow features gate the enlarged deep ones."""

    def __init__(self) -> None:
        super().__init__()
        self.deep_norm, self.shallow_norm, self.gate = BatchNorm(16), BatchNorm(16), gate(16, 1)

    def forward(self, deep: Tensor, shallow: Tensor) -> Tensor:
        deep = self.deep_norm(resize(deep, shallow.shape[2:], aligned=True))
        shallow = self.shallow_norm(shallow)
        return shallow + self.gate(shallow) * deep


@register_backbone
class ALCNet(nn.Module):
    """Attentional local contrast network (Dai et al., TGRS 2021)"""

    size_multiple = 1
    min_size = 4 * (max(DISTANCES) + 1)  # the quarter-size map must be wider than the longest shift

    def __init__(self) -> None:
        super().__init__()
        self.encoder = Encoder(nn.Sequential(BatchNorm(1, affine=False), conv_norm_relu(1, 16, 3, bias=False)), 4)
        self.contrast = LocalContrast()
        self.narrow_middle = conv_norm_relu(32, 16, 1, bias=False)
        self.narrow_deep = conv_norm_relu(64, 16, 1, bias=False)
        self.merge_middle, self.merge_fine = BottomUpMerge(), BottomUpMerge()
        self.head = head(16)

    def forward(self, image: Tensor) -> Tensor:
        fine, middle, deep = map(self.contrast, self.encoder(image))
        merged = self.merge_middle(self.narrow_deep(deep), self.narrow_middle(middle))
        return self.head(self.merge_fine(merged, fine))
