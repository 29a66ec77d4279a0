"""Detector networks. A backbone is a plain `nn.Module`; docs/models.md gives the contract."""

import inspect
from functools import wraps
from typing import Any

from torch import nn

from mclc.support.registry import C, Registry

BACKBONES: Registry[nn.Module] = Registry("model", __name__, nn.Module, plugin_group="mclc.backbones")


def register_backbone(backbone: C) -> C:
    """Class decorator: make it a --model. Each instance notes its arguments, so that a checkpoint can rebuild it."""
    initialise = BACKBONES.register(backbone).__init__  # type: ignore[misc]

    @wraps(initialise)
    def noting_arguments(self: Any, *args: Any, **options: Any) -> None:
        initialise(self, *args, **options)
        names = list(inspect.signature(initialise).parameters)[1:]
        self.model_options = dict(zip(names, args, strict=False)) | options

    backbone.__init__ = noting_arguments  # type: ignore[misc]
    return backbone
