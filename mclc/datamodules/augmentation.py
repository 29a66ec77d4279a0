"""Augmentation of whole batches, on the device they are on."""

import torch
from kornia.geometry.transform import hflip, vflip
from torch import Tensor


def augment(images: Tensor, masks: Tensor, gain: float) -> tuple[Tensor, Tensor]:
    """Each square crop takes one of its eight symmetries, and a contrast and brightness of its own."""

    def uniform() -> Tensor:
        return torch.rand(len(images), 1, 1, 1, device=images.device)

    pairs = torch.cat([images, masks], dim=1)
    for mirror in (hflip, vflip, lambda x: x.transpose(2, 3)):
        pairs = torch.where(uniform() < 0.5, mirror(pairs), pairs)
    contrast, brightness = (gain * (2 * uniform() - 1)).exp(), gain * (4 * uniform() - 2)
    return pairs[:, :1] * contrast + brightness, pairs[:, 1:]


def mosaic(crops: Tensor, most: int) -> Tensor:
    """Lay crops side by side, up to `most` each way.

    In a small crop every deep feature touches the zero padding, and a network that has learnt to count on
    that raises false alarms all over a whole frame.
    """
    count, channels, height, width = crops.shape
    side = max(side for side in range(1, most + 1) if count % side**2 == 0)
    grid = crops.reshape(-1, side, side, channels, height, width).permute(0, 3, 1, 4, 2, 5)
    return grid.reshape(-1, channels, side * height, side * width)
