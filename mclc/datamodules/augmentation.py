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
