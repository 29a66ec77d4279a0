"""ACM: a small U-Net whose skip connections modulate deep and shallow features by each other."""

from collections.abc import Callable

from torch import Tensor, nn

from mclc.errors import require
from mclc.models import register_backbone
from mclc.models.blocks import BatchNorm, Encoder, Stage, conv_norm_relu, gate, global_mean, head, resize


class Modulation(nn.Module):
    """Deep and shallow features each gate the other before they are summed."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.top_down, self.bottom_up = gate(channels, 4), gate(channels, 4)
        self.post = conv_norm_relu(channels, channels, 3)

    def forward(self, deep: Tensor, shallow: Tensor) -> Tensor:
        return self.post(2 * shallow * self.top_down(global_mean(deep)) + 2 * deep * self.bottom_up(shallow))


class QuarterUNet(nn.Module):
    """The trunk that ISNet shares. Gives its maps at 1/16, 1/8 and 1/4 of the image's size."""

    def __init__(self, blocks: int, fusion: Callable[[int], nn.Module]) -> None:
        super().__init__()
        stem = nn.Sequential(
            BatchNorm(1),
            conv_norm_relu(1, 8, 3, stride=2, bias=False),
            conv_norm_relu(8, 8, 3, bias=False),
            conv_norm_relu(8, 16, 3, bias=False),
            nn.MaxPool2d(3, stride=2, padding=1),
        )
        self.encoder = Encoder(stem, blocks)
        self.enlarge = nn.ModuleList(nn.ConvTranspose2d(2 * width, width, 4, stride=2, padding=1) for width in (32, 16))
        self.fuse = nn.ModuleList(fusion(width) for width in (32, 16))
        self.decode = nn.ModuleList(Stage(width, width, blocks, bias=False) for width in (32, 16))

    def forward(self, image: Tensor) -> list[Tensor]:
        *skips, deepest = self.encoder(image)
        maps = [deepest]
        for enlarge, fuse, decode in zip(self.enlarge, self.fuse, self.decode, strict=True):
            maps.append(decode(fuse(enlarge(maps[-1]), skips.pop())))
        return maps


@register_backbone
class ACM(nn.Module):
    """Asymmetric contextual modulation, U-Net form (Dai et al., WACV 2021)

    Args:
        blocks: Residual blocks in each stage.
    """

    size_multiple = 16

    def __init__(self, blocks: int = 3) -> None:
        super().__init__()
        require(blocks > 0, "--model.blocks must be 1 or more")
        self.trunk = QuarterUNet(blocks, Modulation)
        self.head = head(16)

    def forward(self, image: Tensor) -> Tensor:
        return resize(self.head(self.trunk(image)[-1]), image.shape[2:], aligned=False)
