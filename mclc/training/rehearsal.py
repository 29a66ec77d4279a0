"""A few training steps on generated frames, to see whether a device computes rightly, and how fast."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import torch

from mclc.models import BACKBONES
from mclc.pipeline.preprocessing import Preprocessing
from mclc.support.hardware import evaluation_arithmetic, has_fast_bf16
from mclc.synthesis.scenes import scene
from mclc.training.module import Detector
from mclc.training.optimisers import make_optimiser
from mclc.training.recipe import Recipe

CROPS, SIDE = 4, 64
TOLERANCE = 0.02  # of a loss; sums in another order drift apart over the steps
DETECTORS: dict[str, Callable[[], Detector]] = {
    "Glint": lambda: Detector.from_weights("starter"),
    "DNANet": lambda: Detector(BACKBONES["DNANet"](), Recipe(learning_rate=1e-4)),
}


class Rehearsal(NamedTuple):
    """`losses` are from true float32. The speed is at the precision that `fit` would choose."""

    losses: np.ndarray
    crops_a_second: float

    def distance_from(self, other: "Rehearsal") -> float:
        """The largest relative difference between the losses. Infinite if one is no number."""
        return float(np.nan_to_num(np.abs(self.losses / other.losses - 1), nan=np.inf, posinf=np.inf).max())


def rehearse(network: str, device: torch.device, steps: int) -> Rehearsal:
    """Every device starts from the same weights, and sees the same crops."""
    with nullcontext() if device.type == "cpu" else evaluation_arithmetic():
        exact = _stepper(network, device, bfloat16=False)
        losses = np.array([exact() for _ in range(steps)])
    usual = _stepper(network, device, has_fast_bf16(device))
    usual()  # the first step chooses kernels
    start = time.perf_counter()
    for _ in range(steps):
        usual()
    return Rehearsal(losses, steps * CROPS / (time.perf_counter() - start))


def _stepper(network: str, device: torch.device, bfloat16: bool) -> Callable[[], float]:
    torch.manual_seed(0)
    detector = DETECTORS[network]().to(device)
    optimiser = make_optimiser(detector.parameters(), detector.recipe, fused=device.type != "mps")
    scenes = [scene(np.random.default_rng(seed), SIDE, SIDE, targets=2) for seed in range(CROPS)]
    images = torch.cat([Preprocessing(by_range=True)(pixels) for pixels, _ in scenes]).to(device)
    masks = torch.from_numpy(np.stack([mask for _, mask in scenes]))[:, None].float().to(device)

    def step() -> float:
        optimiser.zero_grad()
        with torch.autocast(device.type, torch.bfloat16, enabled=bfloat16):
            loss = detector.loss(images, masks)
        loss.backward()
        optimiser.step()
        return loss.item()

    return step
