"""Parts that several networks share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.utils.checkpoint import checkpoint


class BatchNorm(nn.BatchNorm2d):
    """Uses its running statistics where a batch has one value a channel, as a pooled batch of one does."""

    def forward(self, x: Tensor) -> Tensor:
        if self.training and x.numel() == self.num_features:
            assert self.running_mean is not None and self.running_var is not None
            mean, variance = self.running_mean.clone(), self.running_var.clone()
            return functional.batch_norm(x, mean, variance, self.weight, self.bias, eps=self.eps)
        return super().forward(x)


def batch_norms(network: nn.Module) -> list[nn.BatchNorm2d | nn.SyncBatchNorm]:
    """Every batch norm in the network, also those that Lightning has made to span several devices."""
    return [module for module in network.modules() if isinstance(module, nn.BatchNorm2d | nn.SyncBatchNorm)]


class Recomputable(nn.Module):
    """With `recompute` set, keeps only its inputs for the backward pass (activation checkpointing)."""

    recompute = False

    def compute(self, *inputs: Any) -> Tensor:
        raise NotImplementedError

    def forward(self, *inputs: Any) -> Tensor:
        if not (self.recompute and self.training):
            return self.compute(*inputs)
        if torch.compiler.is_compiling():  # a traced graph updates the statistics once, and takes no contexts
            return checkpoint(self.compute, *inputs, use_reentrant=False)
        return checkpoint(
            self.compute, *inputs, use_reentrant=False, context_fn=lambda: (nullcontext(), self._replay())
        )

    @contextmanager
    def _replay(self) -> Iterator[None]:
        """The second pass must not move the running statistics again, in any kind of batch norm."""
        norms = batch_norms(self)
        before = [(norm.momentum, norm.num_batches_tracked) for norm in norms]
        for norm in norms:
            norm.momentum, norm.num_batches_tracked = 0.0, norm.num_batches_tracked.clone()  # type: ignore[union-attr]
        try:
            yield
        finally:
            for norm, (momentum, batches) in zip(norms, before, strict=True):
                norm.momentum, norm.num_batches_tracked = momentum, batches


def resize(x: Tensor, size: Sequence[int], aligned: bool) -> Tensor:
    """Bilinear. On a CPU its backward pass is eight times slower in bfloat16 than in float32."""
    source = x.float() if x.dtype == torch.bfloat16 and x.is_cpu and x.requires_grad else x
    return functional.interpolate(source, tuple(size), mode="bilinear", align_corners=aligned).to(x.dtype)


def conv(inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1, bias: bool = True) -> nn.Conv2d:
    """A convolution that is padded to keep the size at stride 1."""
    return nn.Conv2d(inputs, outputs, kernel, stride, dilation * (kernel // 2), dilation, bias=bias)


def conv_norm(inputs: int, outputs: int, kernel: int, **options: Any) -> nn.Sequential:
    """`conv`, then batch norm."""
    return nn.Sequential(conv(inputs, outputs, kernel, **options), BatchNorm(outputs))


def conv_norm_relu(inputs: int, outputs: int, kernel: int, **options: Any) -> nn.Sequential:
    """`conv`, batch norm, then ReLU."""
    return conv_norm(inputs, outputs, kernel, **options).append(nn.ReLU(inplace=True))


def double_conv(inputs: int, outputs: int, stride: int = 1, bias: bool = False) -> nn.Sequential:
    """The branch of a residual block: two 3x3 convolutions, with no ReLU after the second."""
    return conv_norm_relu(inputs, outputs, 3, stride=stride, bias=bias) + conv_norm(outputs, outputs, 3, bias=bias)


def gate(channels: int, reduction: int) -> nn.Sequential:
    """Weights from 0 to 1 for each channel, through a bottleneck `reduction` times narrower."""
    hidden = channels // reduction
    return (conv_norm_relu(channels, hidden, 1) + conv_norm(hidden, channels, 1)).append(nn.Sigmoid())


def head(channels: int) -> nn.Sequential:
    """From features to one channel of logits."""
    return conv_norm_relu(channels, channels // 4, 3, bias=False).extend([nn.Dropout(0.1), conv(channels // 4, 1, 1)])


def _trains_channels_last(x: Tensor) -> bool:
    """A reduction's gradient takes its input's memory layout, and adding tensors of two layouts is slow."""
    return x.requires_grad and x.stride(1) == 1


def global_mean(x: Tensor) -> Tensor:
    """Each channel's mean, as (n, channels, 1, 1)."""
    if _trains_channels_last(x):
        return x.permute(0, 2, 3, 1).mean((1, 2))[..., None, None]
    return x.mean((2, 3), keepdim=True)


def global_max(x: Tensor) -> Tensor:
    """Each channel's maximum, as (n, channels, 1, 1).

    Pooling is several times faster on a CPU. CUDA gives it one thread a channel, and ONNX cannot express it.
    """
    if x.is_cpu and not torch.compiler.is_exporting():
        return functional.adaptive_max_pool2d(x, 1)
    return x.amax((2, 3), keepdim=True)


class SpatialAttention(nn.Module):
    """One weight a position, from the mean and maximum over channels."""

    def __init__(self, kernel: int) -> None:
        super().__init__()
        self.mix = conv(2, 1, kernel, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        x, axis = (x.permute(0, 2, 3, 1), 3) if _trains_channels_last(x) else (x, 1)
        return self.mix(torch.stack([x.mean(axis), x.max(axis).values], dim=axis).movedim(axis, 1)).sigmoid()


class CBAM(nn.Module):
    """Channel attention, then spatial attention (Woo et al., ECCV 2018)."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        hidden = channels // 16
        self.channel = nn.Sequential(
            conv(channels, hidden, 1, bias=False), nn.ReLU(), conv(hidden, channels, 1, bias=False)
        )
        self.spatial = SpatialAttention(7)

    def forward(self, x: Tensor) -> Tensor:
        x = x * (self.channel(global_mean(x)) + self.channel(global_max(x))).sigmoid()
        return x * self.spatial(x)


class ResidualBlock(nn.Module):
    """`double_conv` and a shortcut. With `attention`, CBAM weighs the branch."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1, bias: bool = True, attention: bool = False) -> None:
        super().__init__()
        self.branch = double_conv(inputs, outputs, stride, bias)
        if attention:
            self.branch.append(CBAM(outputs))
        same_shape = inputs == outputs and stride == 1
        self.shortcut = nn.Identity() if same_shape else conv_norm(inputs, outputs, 1, stride=stride, bias=bias)

    def forward(self, x: Tensor) -> Tensor:
        return (self.branch(x) + self.shortcut(x)).relu_()


class Stage(Recomputable):
    """Residual blocks on the concatenation of its inputs. Width and stride change in the first block."""

    def __init__(self, inputs: int, outputs: int, blocks: int, stride: int = 1, **options: bool) -> None:
        super().__init__()
        rest = (ResidualBlock(outputs, outputs, **options) for _ in range(blocks - 1))
        self.blocks = nn.Sequential(ResidualBlock(inputs, outputs, stride, **options), *rest)

    def compute(self, x: Tensor, *other_levels: Tensor) -> Tensor:
        """`other_levels` are resized here, so that a recomputed stage stores them at their own size."""
        if other_levels:
            x = torch.cat([x, *(resize(level, x.shape[2:], aligned=True) for level in other_levels)], dim=1)
        return self.blocks(x)


class Encoder(nn.Module):
    """The three stages that ACM, ALCNet and ISNet put after their stem: 16, 32 and 64 channels."""

    def __init__(self, stem: nn.Module, blocks: int) -> None:
        super().__init__()
        self.stem = stem
        self.stages = nn.ModuleList(
            Stage(inputs, outputs, blocks, stride, bias=False)
            for inputs, outputs, stride in ((16, 16, 1), (16, 32, 2), (32, 64, 2))
        )

    def forward(self, image: Tensor) -> list[Tensor]:
        levels = [self.stem(image)]
        for stage in self.stages:
            levels.append(stage(levels[-1]))
        return levels[1:]
