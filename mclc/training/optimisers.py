"""From a recipe to an optimiser and its schedule."""

import math
from collections.abc import Iterable

from torch import nn, optim

from mclc.training.muon import Muon
from mclc.training.recipe import Recipe


def make_optimiser(parameters: Iterable[nn.Parameter], recipe: Recipe, fused: bool) -> optim.Optimizer:
    """`fused` allows AdamW's single-kernel step."""
    if recipe.optimizer == "Adagrad":
        return optim.Adagrad(parameters, recipe.learning_rate, weight_decay=recipe.weight_decay)
    if recipe.optimizer == "SGD":
        return optim.SGD(parameters, recipe.learning_rate, 0.9, weight_decay=recipe.weight_decay, nesterov=True)
    kind = Muon if recipe.optimizer == "Muon" else optim.AdamW
    return kind(parameters, recipe.learning_rate, weight_decay=recipe.weight_decay, fused=fused)


def cosine_schedule(optimiser: optim.Optimizer, steps: int, warm_up: float) -> optim.lr_scheduler.LRScheduler:
    """The rate rises over the share `warm_up` of the steps, then falls to 0 along a cosine."""
    rising = round(warm_up * steps)

    def share_of_peak(step: int) -> float:
        if step < rising:
            return (step + 1) / rising
        progress = min((step - rising) / max(steps - rising, 1), 1)
        return (1 + math.cos(math.pi * progress)) / 2

    return optim.lr_scheduler.LambdaLR(optimiser, share_of_peak)
