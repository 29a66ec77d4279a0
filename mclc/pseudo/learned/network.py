"""The click-conditioned U-Net, and what it is shown."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.core.clicks import SIZE_CLASSES, SizeClass
from mclc.models.folding import fold_batch_norm

SIDE = 48  # the window; the click is its pixel (24, 24)
WIDTHS = (16, 32, 48, 64)


def class_index(size: SizeClass | None) -> int:
    """The size class as the network's input, where 0 is unknown."""
    return 0 if size is None else 1 + SIZE_CLASSES.index(size)


def cut_window(pixels: np.ndarray, x: int, y: int, side: int = SIDE) -> np.ndarray:
    """The square round (x, y), continued past the frame's border by repeating it."""
    offsets = np.arange(side) - side // 2
    return pixels[np.ix_(np.clip(y + offsets, 0, pixels.shape[0] - 1), np.clip(x + offsets, 0, pixels.shape[1] - 1))]


def _layers(*widths: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for inputs, outputs in zip(widths, widths[1:], strict=False):
        layers += [nn.Conv2d(inputs, outputs, 3, padding=1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(True)]
    return nn.Sequential(*layers)


class ClickNet(nn.Module):
    """Windows (n, 48, 48) in any unit of brightness and class indices (n,) in, logits (n, 48, 48) out."""

    nearness: Tensor

    def __init__(self) -> None:
        super().__init__()
        axis = torch.arange(SIDE) - SIDE // 2
        distance = torch.hypot(axis[:, None].float(), axis.float())
        self.register_buffer("nearness", torch.stack([torch.exp(-distance / 3), 1 - distance / 16]), persistent=False)
        self.down = nn.ModuleList(_layers(a, b, b) for a, b in zip((4, *WIDTHS), WIDTHS, strict=False))
        self.size_class = nn.ModuleList(nn.Embedding(1 + len(SIZE_CLASSES), width) for width in WIDTHS[:-1])
        self.context = nn.Sequential(nn.Linear(WIDTHS[-1], WIDTHS[-1]), nn.ReLU(), nn.Linear(WIDTHS[-1], WIDTHS[-1]))
        self.narrow = nn.ModuleList(nn.Conv2d(b, a, 1) for a, b in zip(WIDTHS, WIDTHS[1:], strict=False))
        self.up = nn.ModuleList(_layers(width, width, width) for width in WIDTHS[:-1])
        self.output = nn.Conv2d(WIDTHS[0], 1, 1)
        for embedding in self.size_class.parameters():
            nn.init.normal_(embedding, std=0.1)

    def forward(self, windows: Tensor, classes: Tensor) -> Tensor:
        x = torch.cat([_contrast(windows), self.nearness.expand(len(windows), -1, -1, -1)], dim=1)
        x = self.down[0](x.contiguous(memory_format=torch.channels_last))
        skips = []
        for level, embedding in enumerate(self.size_class):
            skips.append(x + embedding(classes)[..., None, None].to(x.dtype))
            x = self.down[level + 1](functional.avg_pool2d(skips[-1], 2))
        x = x + self.context(x[..., 2:4, 2:4].mean((2, 3)))[..., None, None]  # tell every place what was clicked
        for level in reversed(range(len(skips))):
            x = self.up[level](skips[level] + functional.interpolate(self.narrow[level](x), scale_factor=2))
        return self.output(x)[:, 0]

    def for_inference(self) -> "ClickNet":
        fold_batch_norm(self.eval())
        return self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    @torch.inference_mode()
    def outline(self, pixels: np.ndarray, size: SizeClass | None) -> np.ndarray:
        """Probabilities for a square of a multiple of 48 pixels, with the click in the middle.

        Averaging over flips would gain about 0.2 points of IoU and take twice as long.
        """
        window = torch.from_numpy(pixels.astype(np.float64) - float(pixels[len(pixels) // 2, len(pixels) // 2])).float()
        window = functional.avg_pool2d(window[None], len(pixels) // SIDE)
        with torch.autocast("cpu", enabled=False):
            probability = self(window, torch.tensor([class_index(size)])).sigmoid()
        return functional.interpolate(probability[None], pixels.shape, mode="bilinear")[0, 0].numpy()


def _contrast(windows: Tensor) -> Tensor:
    """Two views, free of gain and offset: one scaled for a small target, one for the whole window."""
    views = []
    for reach, surround in ((4, 9), (12, SIDE // 2)):
        around, near = (slice(SIDE // 2 - r, SIDE // 2 + r + 1) for r in (surround, reach))
        level = windows[:, around, around].flatten(1).median(dim=1).values[:, None, None]
        peak = (windows[:, near, near] - level).abs().amax((1, 2), keepdim=True)
        views.append(((windows - level) / (peak + 1e-12)).clamp(-2, 2))
    return 2 * torch.stack(views, dim=1)
