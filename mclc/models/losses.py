"""Losses on logits and masks of shape (batch, 1, height, width)."""

import math
from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn import functional

Criterion = Callable[[Tensor, Tensor], Tensor]
IGNORED = -1  # in a batch's masks: neither target nor background
SURELY_NOT = -50.0  # a logit
_PER_IMAGE = (1, 2, 3)
_EPS = 1e-8


def without_ignored(outputs: Sequence[Tensor], mask: Tensor) -> tuple[list[Tensor], Tensor]:
    """Make the outputs right wherever the mask is IGNORED, so that no loss has a value or a gradient there."""
    ignored = mask == IGNORED

    def at_scale_of(output: Tensor) -> Tensor:
        if output.shape[2:] == mask.shape[2:]:
            return ignored
        has_target = functional.adaptive_max_pool2d(mask, output.shape[2:]) > 0
        return functional.adaptive_max_pool2d(ignored.float(), output.shape[2:]).bool() & ~has_target

    return [output.masked_fill(at_scale_of(output), SURELY_NOT) for output in outputs], mask.clamp(min=0)


def soft_iou(logits: Tensor, mask: Tensor) -> Tensor:
    """One ratio for the whole batch, as in the DNANet, ALCNet and BasicIRSTD code."""
    probability = logits.sigmoid()
    overlap = (probability * mask).sum()
    return 1 - (overlap + 1) / (probability.sum() + mask.sum() - overlap + 1)


def per_image_iou(logits: Tensor, mask: Tensor) -> Tensor:
    """What MSHNet's authors warm up with."""
    return 1 - _iou(logits.sigmoid(), mask).mean()


def scale_and_location(logits: Tensor, mask: Tensor) -> Tensor:
    """The SLS loss of Liu et al., CVPR 2024."""
    probability = logits.sigmoid()
    predicted, true = probability.sum(_PER_IMAGE), mask.sum(_PER_IMAGE)
    variance = ((predicted - true) / 2) ** 2
    scale = (torch.minimum(predicted, true) + variance) / (torch.maximum(predicted, true) + variance + _EPS)
    (radius, angle), (true_radius, true_angle) = _polar_moment(probability), _polar_moment(mask)
    location = 1 - torch.minimum(radius, true_radius) / (torch.maximum(radius, true_radius) + _EPS)
    location = location + 4 / math.pi**2 * (angle - true_angle) ** 2
    return (1 - scale * _iou(probability, mask) + location).mean()


def deep_supervision(outputs: Sequence[Tensor], mask: Tensor, criterion: Criterion) -> Tensor:
    """The mean over all outputs. A coarse output meets a max-pooled mask, which keeps one-pixel targets."""

    def mask_for(output: Tensor) -> Tensor:
        return mask if output.shape == mask.shape else functional.adaptive_max_pool2d(mask, output.shape[2:])

    return torch.stack([criterion(output, mask_for(output)) for output in outputs]).mean()


def _iou(probability: Tensor, mask: Tensor) -> Tensor:
    overlap = (probability * mask).sum(_PER_IMAGE)
    return overlap / ((probability + mask).sum(_PER_IMAGE) - overlap + _EPS)


def _polar_moment(weights: Tensor) -> tuple[Tensor, Tensor]:
    """Divided by the pixel count and not by the mass, as the authors' code does."""
    height, width = weights.shape[2:]
    x = (weights * torch.arange(width, device=weights.device) / width).mean(_PER_IMAGE)
    y = (weights * torch.arange(height, device=weights.device)[:, None] / height).mean(_PER_IMAGE)
    return (x**2 + y**2 + _EPS).sqrt(), torch.atan(y / (x + _EPS))
