"""Augmentation of whole batches, on the device they are on."""

import torch
from kornia.geometry.transform import hflip, vflip
from torch import Tensor

from mclc.models.contrasts import box_mean

MOST_NOISE = 0.08  # deviations


def augment(images: Tensor, masks: Tensor, gain: float, distortion: float = 0.0) -> tuple[Tensor, Tensor]:
    """Each square crop takes one of its eight symmetries, perhaps distortions, and a contrast and brightness."""
    pairs = torch.cat([images, masks], dim=1)
    for mirror in (hflip, vflip, lambda x: x.transpose(2, 3)):
        pairs = torch.where(_happens(images, 0.5), mirror(pairs), pairs)
    frames, motion, masks = pairs[:, :1], pairs[:, 1:-1], pairs[:, -1:]
    changes, known = motion[:, :-1], motion[:, -1:]  # stills have no such channels
    if distortion:
        frames, changes = _distort(frames, changes, masks, distortion)
        changes = changes * (known > 0)
    contrast, brightness = _between(frames, -gain, gain).exp(), _between(frames, -2 * gain, 2 * gain)
    return torch.cat([frames * contrast + brightness, changes * contrast, known], dim=1), masks


def _distort(frames: Tensor, changes: Tensor, masks: Tensor, share: float) -> tuple[Tensor, Tensor]:
    """Blend in other backgrounds, bend the response, blur and add noise, against overfitting a few frames.

    `changes` are the differences to earlier frames, and become what they would be had those been distorted alike.
    """
    neighbour_is_empty = masks.roll(1, 0).abs().amax((1, 2, 3), keepdim=True) == 0
    blend = _between(frames, 0.1, 0.7) * (_happens(frames, 2 * share) & neighbour_is_empty)
    frames, changes = (values + blend * values.roll(1, 0) for values in (frames, changes))
    bend = _between(frames, -0.5, 0.5) * _happens(frames, share)  # of the camera's response curve
    curve = (frames * frames + 1).sqrt()
    frames, changes = frames + bend * (curve - 1), changes * (1 + bend * frames / curve)
    softening = _between(frames, -1, 0.8) * _happens(frames, 0.6 * share)  # below 0 it sharpens
    both = torch.cat([frames, changes], dim=1)
    both = both.lerp(box_mean(both, 1), softening)
    noise = _between(frames, 0, MOST_NOISE) * _happens(frames, 0.6 * share) * torch.randn_like(both)
    return both[:, :1] + noise[:, :1], both[:, 1:] + noise[:, :1] - noise[:, 1:]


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
