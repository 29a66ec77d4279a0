"""Turning, stretching and enlarging crops, which makes new target shapes of the few that a small set has."""

import math

import torch
from torch import Tensor
from torch.nn import functional

ANGLE = (0, 2 * math.pi)
LOG_ENLARGEMENT = (-0.1, 0.7)  # large targets are rare, and hold most of the pixels
LOG_STRETCH = (-0.175, 0.175)  # of one axis; the other shrinks as much


def warp(images: Tensor, masks: Tensor, share: float) -> tuple[Tensor, Tensor]:
    """Warp this share of a batch's square crops. One with targets turns about a pixel of theirs, so that stays in."""
    count = round(share * len(images))
    if not count:
        return images, masks
    matrix = _matrices(count, images.device)
    pivot = _pivots(masks[:count])
    affine = torch.cat([matrix, pivot - matrix @ pivot], dim=2)
    grid = functional.affine_grid(affine, [count, *images.shape[1:]], align_corners=True)

    def sample(crops: Tensor, mode: str) -> Tensor:
        return functional.grid_sample(crops[:count], grid, mode, "reflection", align_corners=True)

    warped_images = sample(images, "bilinear" if images.is_mps else "bicubic")  # Apple's GPUs lack the latter
    warped_masks = sample(masks, "bilinear").round()
    return torch.cat([warped_images, images[count:]]), torch.cat([warped_masks, masks[count:]])


def _matrices(count: int, device: torch.device) -> Tensor:
    """(count, 2, 2): from a place in the result to its place in the crop."""
    angle, enlargement, stretch = (
        torch.empty(count, device=device).uniform_(*limits) for limits in (ANGLE, LOG_ENLARGEMENT, LOG_STRETCH)
    )
    rotation = torch.stack([angle.cos(), -angle.sin(), angle.sin(), angle.cos()], dim=1).reshape(-1, 2, 2)
    scales = torch.stack([stretch - enlargement, -stretch - enlargement], dim=1).exp()
    return rotation * scales[:, None]


def _pivots(masks: Tensor) -> Tensor:
    """(n, 2, 1): the x and y, from -1 to 1, of a random target pixel, or else of any pixel."""
    side = masks.shape[-1]
    chosen = (masks + torch.rand_like(masks)).flatten(1).argmax(1)
    pixel = torch.stack([chosen % side, chosen // side], dim=1)
    return (pixel * (2 / (side - 1)) - 1)[..., None]
