"""From a recipe to an optimiser."""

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
