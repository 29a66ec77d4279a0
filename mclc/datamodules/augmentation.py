"""Augmentation of whole batches, on the device they are on."""

import torch
from kornia.geometry.transform import hflip, vflip
from torch import Tensor

from mclc.models.glint import box_mean

MOST_NOISE = 0.08  # deviations


def augment(images: Tensor, masks: Tensor, gain: float, distortion: float = 0.0) -> tuple[Tensor, Tensor]:
    """Each square crop takes one of its eight symmetries, perhaps distortions, and a contrast and brightness."""
    pairs = torch.cat([images, masks], dim=1)
    for mirror in (hflip, vflip, lambda x: x.transpose(2, 3)):
        pairs = torch.where(_happens(images, 0.5), mirror(pairs), pairs)
    images, masks = pairs[:, :1], pairs[:, 1:]
    if distortion:
        images = _distort(images, masks, distortion)
    contrast, brightness = _between(images, -gain, gain).exp(), _between(images, -2 * gain, 2 * gain)
    return images * contrast + brightness, masks


def _distort(images: Tensor, masks: Tensor, share: float) -> Tensor:
    """A few hundred frames are soon learnt by heart, unless no target is ever seen on the same background twice."""
    neighbour_is_empty = masks.roll(1, 0).abs().amax((1, 2, 3), keepdim=True) == 0
    blend = _between(images, 0.1, 0.7) * (_happens(images, 2 * share) & neighbour_is_empty)
    images = images + blend * images.roll(1, 0)
    bend = _between(images, -0.5, 0.5) * _happens(images, share)  # of the camera's response curve
    images = images + bend * ((images * images + 1).sqrt() - 1)
    softening = _between(images, -1, 0.8) * _happens(images, 0.6 * share)  # below 0 it sharpens
    images = images.lerp(box_mean(images, 1), softening)
    noise = _between(images, 0, MOST_NOISE) * _happens(images, 0.6 * share)
    return images + noise * torch.randn_like(images)


def _between(images: Tensor, low: float, high: float) -> Tensor:
    """A uniform number for each crop."""
    return low + (high - low) * torch.rand(len(images), 1, 1, 1, device=images.device)


def _happens(images: Tensor, chance: float) -> Tensor:
    return _between(images, 0, 1) < chance


def mosaic(crops: Tensor, most: int) -> Tensor:
    """Lay crops side by side, up to `most` each way.

    In a small crop every deep feature touches the zero padding, and a network that has learnt to count on
    that raises false alarms all over a whole frame.
    """
    count, channels, height, width = crops.shape
    side = max(side for side in range(1, most + 1) if count % side**2 == 0)
    grid = crops.reshape(-1, side, side, channels, height, width).permute(0, 3, 1, 4, 2, 5)
    return grid.reshape(-1, channels, side * height, side * width)
