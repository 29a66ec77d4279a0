"""Folding batch normalisation into convolutions, for inference."""

from torch import nn
from torch.nn.utils import fuse_conv_bn_eval

from mclc.models.blocks import BatchNorm


def fold_batch_norm(network: nn.Module) -> None:
    """In place, wherever a plain Sequential has a batch norm straight after a convolution."""
    for layers in [module for module in network.modules() if type(module) is nn.Sequential]:
        for i in range(len(layers) - 1):
            conv, norm = layers[i], layers[i + 1]
            if (
                type(conv) is nn.Conv2d
                and (type(norm) is BatchNorm or type(norm) is nn.BatchNorm2d)
                and norm.track_running_stats
            ):
                layers[i], layers[i + 1] = fuse_conv_bn_eval(conv, norm), nn.Identity()
