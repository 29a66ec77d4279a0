"""MSHNet: a U-Net with attention and a prediction at each of four scales."""

import torch
from torch import Tensor, nn

from mclc.models import register_backbone
from mclc.models.blocks import conv, resize
from mclc.models.resunet import UNetBody

WIDTHS = (16, 32, 64, 128, 256)


@register_backbone
class MSHNet(nn.Module):
    """Multi-scale head network (Liu et al., CVPR 2024)"""

    size_multiple = 16

    def __init__(self) -> None:
        super().__init__()
        self.entry = conv(1, WIDTHS[0], 1)
        self.body = UNetBody(WIDTHS[0], WIDTHS, decoder_blocks=2, attention=True)
        self.outputs = nn.ModuleList(conv(width, 1, 1) for width in WIDTHS[:-1])
        self.merge = conv(len(self.outputs), 1, 3)

    def forward(self, image: Tensor) -> list[Tensor]:
        scales = [output(level) for output, level in zip(self.outputs, self.body(self.entry(image)), strict=True)]
        merged = self.merge(torch.cat([resize(scale, image.shape[2:], aligned=True) for scale in scales], dim=1))
        return [merged, *scales]
