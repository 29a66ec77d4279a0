"""Detector networks. A backbone is a plain `nn.Module`; docs/models.md gives the contract."""

from torch import nn

from mclc.support.registry import Registry

BACKBONES: Registry[nn.Module] = Registry("model", __name__, nn.Module, plugin_group="mclc.backbones")
register_backbone = BACKBONES.register
