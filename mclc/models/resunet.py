"""ResUnet: the plain residual U-Net that the DNANet group uses as its baseline."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn import functional

from mclc.errors import require
from mclc.models import register_backbone
from mclc.models.blocks import Stage, conv
from mclc.motion.channels import INPUT_CHANNELS


class UNetBody(nn.Module):
    """Gives the decoder's levels, finest first. `decoder_blocks` holds for all of them but the finest."""

    def __init__(self, inputs: int, widths: Sequence[int], decoder_blocks: int = 1, attention: bool = False) -> None:
        super().__init__()
        pairs = list(zip(widths, widths[1:], strict=False))
        self.first = Stage(inputs, widths[0], 1, attention=attention)
        self.down = nn.ModuleList(Stage(fine, coarse, 2, attention=attention) for fine, coarse in pairs)
        self.up = nn.ModuleList(
            Stage(fine + coarse, fine, decoder_blocks if level else 1, attention=attention)
            for level, (fine, coarse) in enumerate(pairs)
        )

    def forward(self, x: Tensor) -> list[Tensor]:
        levels = [self.first(x)]
        for stage in self.down:
            levels.append(stage(functional.max_pool2d(levels[-1], 2)))
        for level in reversed(range(len(self.up))):
            levels[level] = self.up[level](levels[level], levels[level + 1])
        return levels[:-1]


@register_backbone
class ResUnet(nn.Module):
    """Residual U-Net (Li et al., TIP 2023)

    Args:
        widths: Channels of each level, finest first.
        motion: Take the motion channels, where frames are a sequence.
    """

    def __init__(self, widths: tuple[int, ...] = (8, 16, 32, 64, 128), motion: bool = False) -> None:
        super().__init__()
        require(len(widths) > 1 and min(widths) > 0, "--model.widths needs two or more positive numbers")
        self.size_multiple = 2 ** (len(widths) - 1)
        self.takes_motion = motion
        self.body = UNetBody(INPUT_CHANNELS if motion else 1, widths)
        self.output = conv(widths[0], 1, 1)

    def forward(self, image: Tensor) -> Tensor:
        return self.output(self.body(image)[0])
