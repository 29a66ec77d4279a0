"""The classical baseline. It has no weights."""

import torch
from torch import Tensor, nn

from mclc.errors import require
from mclc.models import register_backbone


@register_backbone
class TopHat(nn.Module):
    """White top-hat filter, untrained

    Args:
        side: Side of the square structuring element, odd. Larger things count as background.
        threshold: Response that counts as a target, in standard deviations of the frame.
    """

    size_multiple = 1

    def __init__(self, side: int = 7, threshold: float = 1.5) -> None:
        super().__init__()
        require(side > 1 and side % 2, "--model.side must be odd and 3 or more")
        self.side, self.threshold = side, threshold

    def forward(self, image: Tensor) -> Tensor:
        from kornia import morphology  # a second of importing that the other networks should not pay

        response = morphology.top_hat(image, torch.ones(self.side, self.side, device=image.device, dtype=image.dtype))
        return 4 * (response - self.threshold)  # the slope only spreads the Pd-Fa curve over 0..1
