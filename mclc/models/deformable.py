"""A three-tap deformable convolution in plain PyTorch, so that nothing has to be compiled."""

import torch
from torch import Tensor, nn
from torch.nn import functional

TAPS = 3


class DeformableConv(nn.Module):
    """A 1x3 or 3x1 convolution whose taps move, and are weighted if `modulated`, as the input directs."""

    def __init__(self, channels: int, along_row: bool, modulated: bool = True) -> None:
        super().__init__()
        self.along_row, self.modulated = along_row, modulated
        kernel, padding = ((1, TAPS), (0, 1)) if along_row else ((TAPS, 1), (1, 0))
        self.kernel = nn.Conv2d(channels, channels, kernel, padding=padding)
        self.predictor = nn.Conv2d(channels, (3 if modulated else 2) * TAPS, kernel, padding=padding)
        for parameter in self.predictor.parameters():
            nn.init.zeros_(parameter)

    def forward(self, x: Tensor) -> Tensor:
        height, width = x.shape[2:]
        precise = torch.promote_types(x.dtype, torch.float32)  # half precision cannot address a pixel
        predicted, source = self.predictor(x).to(precise), x.to(precise)
        rows = torch.arange(height, device=x.device, dtype=precise)[:, None]
        columns = torch.arange(width, device=x.device, dtype=precise)
        samples = []
        for tap in range(TAPS):
            row = rows + predicted[:, 2 * tap] + (0 if self.along_row else tap - 1)
            column = columns + predicted[:, 2 * tap + 1] + (tap - 1 if self.along_row else 0)
            grid = torch.stack([(2 * column + 1) / width - 1, (2 * row + 1) / height - 1], dim=-1)
            sample = functional.grid_sample(source, grid, align_corners=False)
            samples.append(sample * predicted[:, 2 * TAPS + tap, None].sigmoid() if self.modulated else sample)
        weight = self.kernel.weight.flatten(2).transpose(1, 2).flatten(1)  # (out, tap * in), as `samples` is laid out
        return functional.conv2d(torch.cat(samples, dim=1), weight[..., None, None], self.kernel.bias)
