"""Muon (Jordan et al., 2024) for convolution kernels. `torch.optim.Muon` takes nothing but matrices."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.9
ROUNDS, QUINTIC = 5, (3.4445, -4.775, 2.0315)  # Newton-Schulz, with the authors' coefficients
FEWEST_CHANNELS = 5  # a network's first and last layers do better with Adam


class Muon(torch.optim.AdamW):
    """Kernels step along their orthogonalised momentum. All else is left to AdamW, without weight decay."""

    def __init__(self, parameters: Iterable[nn.Parameter], lr: float, weight_decay: float, **options: Any) -> None:
        kernels: list[nn.Parameter] = []
        others: list[nn.Parameter] = []
        for parameter in parameters:
            is_kernel = parameter.ndim == 4 and min(parameter.shape[:2]) >= FEWEST_CHANNELS
            (kernels if is_kernel else others).append(parameter)
        groups = [{"params": others, "weight_decay": 0.0}, {"params": kernels, "weight_decay": weight_decay}]
        super().__init__(groups, lr, **options)
        self._step_supports_amp_scaling = False  # the kernels' step needs its gradients unscaled beforehand

    @torch.no_grad()
    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        group = self.param_groups[1]
        for kernel in group["params"]:
            if kernel.grad is not None:
                self._step_kernel(kernel, kernel.grad, group["lr"], group["weight_decay"])
                kernel.grad = None  # so that AdamW passes it over
        super().step()
        return loss

    def _step_kernel(self, kernel: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        state = self.state[kernel]
        if not state:
            state.update(momentum=torch.zeros_like(kernel), step=torch.zeros(()))  # AdamW expects a step on loading
        state["momentum"].lerp_(gradient, 1 - MOMENTUM)
        ahead = gradient.lerp(state["momentum"], MOMENTUM).permute(0, 2, 3, 1)  # Nesterov's, as it lies in memory
        direction = orthogonalise(ahead.flatten(1))
        as_adam = 0.2 * max(direction.shape) ** 0.5  # so that one learning rate suits both
        kernel.mul_(1 - rate * decay)
        kernel.sub_(direction.reshape(ahead.shape).permute(0, 3, 1, 2), alpha=rate * as_adam)


def orthogonalise(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1.

    The rounds run on the small Gram matrix, which halves the cost for a kernel's wide shape.
    """
    if len(matrix) > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    gram = matrix @ matrix.T
    squared_norm = gram.diagonal().sum() + 1e-20
    gram /= squared_norm
    product = factor = _quintic(gram)
    for _ in range(ROUNDS - 1):
        gram = factor @ gram @ factor
        factor = _quintic(gram)
        product = factor @ product
    return (product * squared_norm.rsqrt()) @ matrix


def _quintic(gram: Tensor) -> Tensor:
    """What one round multiplies the matrix by."""
    factor = torch.addmm(gram, gram, gram, beta=QUINTIC[1], alpha=QUINTIC[2])
    factor.diagonal().add_(QUINTIC[0])
    return factor
