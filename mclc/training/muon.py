"""Muon (Jordan et al., 2024) for convolution kernels. `torch.optim.Muon` takes nothing but matrices."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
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
        # Kernels whose Gram matrices have one size share their rounds, which are too small to fill a device alone.
        alike: dict[int, list[Tensor]] = defaultdict(list)
        for kernel in group["params"]:
            if kernel.grad is not None:
                alike[min(len(kernel), kernel.shape[1:].numel())].append(kernel)
        for kernels in alike.values():
            directions = orthogonalise_all([self._take_gradient(kernel) for kernel in kernels])
            for kernel, direction in zip(kernels, directions, strict=True):
                _move(kernel, direction, group["lr"], group["weight_decay"])
        super().step()
        return loss

    def _take_gradient(self, kernel: Tensor) -> Tensor:
        """Nesterov's momentum as a matrix, in the order of a channels-last kernel's memory."""
        gradient, state = kernel.grad, self.state[kernel]
        assert gradient is not None
        kernel.grad = None  # so that AdamW passes it over
        if not state:
            state.update(momentum=torch.zeros_like(kernel), step=torch.zeros(()))  # AdamW expects a step on loading
        state["momentum"].lerp_(gradient, 1 - MOMENTUM)
        return gradient.lerp(state["momentum"], MOMENTUM).permute(0, 2, 3, 1).flatten(1)


def _move(kernel: Tensor, direction: Tensor, rate: float, decay: float) -> None:
    as_adam = 0.2 * max(direction.shape) ** 0.5  # so that one learning rate suits both
    weights = kernel.permute(0, 2, 3, 1)
    weights.mul_(1 - rate * decay)
    weights.sub_(direction.reshape(weights.shape), alpha=rate * as_adam)


def orthogonalise(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1."""
    return orthogonalise_all([matrix])[0]


def orthogonalise_all(matrices: Sequence[Tensor]) -> list[Tensor]:
    """As `orthogonalise`, for matrices whose shorter sides are equal.

    The rounds run on the small Gram matrices, which halves the cost for a kernel's wide shape.
    """
    grams = torch.stack([matrix.T @ matrix if _is_tall(matrix) else matrix @ matrix.T for matrix in matrices])
    return [
        matrix @ root.T if _is_tall(matrix) else root @ matrix
        for matrix, root in zip(matrices, _inverse_roots(grams), strict=True)
    ]


def _is_tall(matrix: Tensor) -> bool:
    return matrix.shape[0] > matrix.shape[1]


def _inverse_roots(grams: Tensor) -> Tensor:
    """Roughly, for a stack (n, side, side)."""
    squared_norms = grams.diagonal(dim1=1, dim2=2).sum(1)[:, None, None] + 1e-20
    grams = grams / squared_norms
    product = factor = _quintic(grams)
    for _ in range(ROUNDS - 1):
        grams = factor @ grams @ factor
        factor = _quintic(grams)
        product = factor @ product
    return product * squared_norms.rsqrt()


def _quintic(grams: Tensor) -> Tensor:
    """What one round multiplies each matrix by."""
    factors = torch.baddbmm(grams, grams, grams, beta=QUINTIC[1], alpha=QUINTIC[2])
    factors.diagonal(dim1=1, dim2=2).add_(QUINTIC[0])
    return factors
