"""Training the click network: from scratch on generated targets, or briefly on a user's few masks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch.nn import functional
from torch.optim import AdamW
from torch.optim.lr_scheduler import LambdaLR, LRScheduler, OneCycleLR

from mclc.core.clicks import nearest_pixel, size_class
from mclc.pseudo.learned.network import SIDE, ClickNet, class_index, cut_window
from mclc.support.hardware import has_fast_bf16
from mclc.support.progress import progress
from mclc.synthesis.scenes import close_up

WARM_UP_STEPS = 200
MAX_CLICK_ERROR = 4
EXAMPLE_SIDE = SIDE + 2 * MAX_CLICK_ERROR + 1  # odd, so that flips keep the centre


class Example(NamedTuple):
    """A square of EXAMPLE_SIDE pixels with its target's centroid in the middle."""

    pixels: np.ndarray
    mask: np.ndarray


def centred(pixels: np.ndarray, mask: np.ndarray) -> Example:
    """A training example cut round the mask's centroid."""
    y, x = (nearest_pixel(axis.mean()) for axis in np.nonzero(mask))
    return Example(cut_window(pixels, x, y, EXAMPLE_SIDE), cut_window(mask, x, y, EXAMPLE_SIDE))


def train_from_scratch(steps: int, seed: int, examples: int, optimizer: type[AdamW] = AdamW) -> ClickNet:
    """A new network, trained on this many generated targets."""
    rng = np.random.default_rng(seed)
    pool = [centred(*close_up(rng, 60)) for _ in progress(range(examples), "Generating targets")]
    torch.manual_seed(seed)
    network = ClickNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = optimizer(network.parameters(), 4e-3, weight_decay=0.02)
    schedule = LambdaLR(optimiser, lambda step: min((step + 1) / WARM_UP_STEPS, 1, 2 * (1 - step / steps)))
    return _train(network, lambda: pool[rng.integers(len(pool))], rng, steps, schedule)


def fit(network: ClickNet, draw: Callable[[], Example], rng: Generator, steps: int, learning_rate: float) -> ClickNet:
    """Fine-tune the network on examples from `draw`, and return it."""
    network = network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser = AdamW(network.parameters(), learning_rate, weight_decay=0.02, fused=True)
    schedule = OneCycleLR(optimiser, learning_rate, total_steps=steps, pct_start=0.1)
    return _train(network, draw, rng, steps, schedule)


def _train(
    network: ClickNet, draw: Callable[[], Example], rng: Generator, steps: int, schedule: LRScheduler
) -> ClickNet:
    optimiser = schedule.optimizer
    bf16 = has_fast_bf16(torch.device("cpu"))
    for _ in progress(range(steps), "Training the labeller"):
        windows, classes, masks = _batch([draw() for _ in range(32)], rng)
        with torch.autocast("cpu", torch.bfloat16, enabled=bf16):
            logits = network(windows, classes)
        optimiser.zero_grad()
        _loss(logits.float(), masks).backward()
        optimiser.step()
        schedule.step()
    return network.eval()


def _batch(examples: Sequence[Example], rng: Generator) -> tuple[torch.Tensor, ...]:
    windows, classes, masks = [], [], []
    for example in examples:
        pair = np.rot90(np.stack(example), int(rng.integers(4)), axes=(1, 2))[:, :: rng.choice([-1, 1])]
        error = np.rint(rng.normal(0, rng.choice([0.7, 1.5, 1.8]), 2)).clip(-MAX_CLICK_ERROR, MAX_CLICK_ERROR)
        top, left = error.astype(int) + MAX_CLICK_ERROR
        window, mask = pair[:, top : top + SIDE, left : left + SIDE]
        windows.append(window)
        masks.append(mask)
        classes.append(class_index(size_class(example.mask.sum()) if rng.random() < 0.5 else None))
    return torch.from_numpy(np.stack(windows)).float(), torch.tensor(classes), torch.from_numpy(np.stack(masks)).float()


def _loss(logits: torch.Tensor, masks: torch.Tensor) -> torch.Tensor:
    probability = logits.sigmoid()
    overlap, area = (probability * masks).sum((1, 2)), masks.sum((1, 2))
    iou = overlap / (probability.sum((1, 2)) + area - overlap + 1e-6)
    entropy = functional.binary_cross_entropy_with_logits(logits, masks, reduction="none").sum((1, 2)) / (area + 10)
    weight = area.sqrt()  # between scoring by target and scoring by pixel
    return ((1 - iou + 0.5 * entropy) * weight).sum() / weight.sum()
