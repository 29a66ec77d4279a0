"""Any backbone, made to take any frame size."""

from copy import deepcopy
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.errors import require
from mclc.models.blocks import Recomputable
from mclc.models.folding import fold_batch_norm
from mclc.motion.channels import INPUT_CHANNELS

DEFAULT_SIZE_MULTIPLE = 32


class Network(nn.Module):
    """`output_bias` is added to every logit. Starting near "no target" spares the first few hundred steps."""

    def __init__(self, backbone: nn.Module, output_bias: float = 0.0) -> None:
        super().__init__()
        self.backbone = backbone
        self.output_bias = output_bias if needs_training(backbone) else 0.0
        self.is_channels_last = self._recomputes = False

    @property
    def takes_motion(self) -> bool:
        """Whether the backbone asks for the motion channels behind the frame's."""
        return getattr(self.backbone, "takes_motion", False)

    @property
    def reach(self) -> int | None:
        """The distance in pixels beyond which the input has no effect on a logit. None if all of it has."""
        return getattr(self.backbone, "reach", None)

    def forward(self, image: Tensor) -> Tensor:
        """(n, channels, height, width) to logits (n, 1, height, width). A still has one channel."""
        return self._run(self._pad(image))[0][..., : image.shape[2], : image.shape[3]].float() + self.output_bias

    def outputs(self, image: Tensor) -> list[Tensor]:
        """All training outputs in float32, the prediction first, without the part that is padding."""
        padded = self._pad(image)

        def unpadded(output: Tensor) -> Tensor:
            height, width = (-(-image.shape[axis] * output.shape[axis] // padded.shape[axis]) for axis in (2, 3))
            return output[..., :height, :width].float() + self.output_bias

        return [unpadded(output) for output in self._run(padded)]

    def _pad(self, image: Tensor) -> Tensor:
        multiple = getattr(self.backbone, "size_multiple", DEFAULT_SIZE_MULTIPLE)
        smallest = getattr(self.backbone, "min_size", 1)

        def missing(size: Any) -> Any:
            return (torch.sym_max(size, smallest) + multiple - 1) // multiple * multiple - size

        if not torch.compiler.is_compiling() and not any(map(missing, image.shape[2:])):
            return image
        # Repeating the border adds no edge that could pass for a target.
        return functional.pad(image, (0, missing(image.shape[3]), 0, missing(image.shape[2])), "replicate")

    def _run(self, image: Tensor) -> list[Tensor]:
        image = self._channels_wanted(image)
        result = self.backbone(image if getattr(self.backbone, "works_on_planes", False) else self._laid_out(image))
        outputs = [result] if isinstance(result, Tensor) else list(result)
        if not torch.compiler.is_exporting():
            require(
                isinstance(outputs[0], Tensor) and outputs[0].shape == image[:, :1].shape,
                f"{type(self.backbone).__name__} must return logits shaped like its frames, first if it has several",
            )
        return outputs

    def _channels_wanted(self, image: Tensor) -> Tensor:
        if not self.takes_motion:
            return image[:, :1]
        if image.shape[1] > 1 or getattr(self.backbone, "takes_bare_stills", False):
            return image
        return functional.pad(image, (0, 0, 0, 0, 0, INPUT_CHANNELS - 1))  # zeros say that nothing is known

    def recompute_activations(self, enabled: bool) -> None:
        """Turn activation checkpointing on or off."""
        if enabled != self._recomputes:
            self._recomputes = enabled
            for module in self.modules():
                if isinstance(module, Recomputable):
                    module.recompute = enabled

    def for_inference(self) -> "Network":
        """A frozen channels-last copy, with each batch norm folded into the convolution before it."""
        copy = deepcopy(self).eval().requires_grad_(False)
        fold_batch_norm(copy)
        return copy.channels_last()

    def channels_last(self) -> "Network":
        """Only for backbones that allow it: it breaks code that calls view() on a feature map."""
        self.is_channels_last = getattr(
            self.backbone, "channels_last", type(self.backbone).__module__.startswith("mclc.")
        )
        return self._laid_out(self)

    def _laid_out(self, thing: Any) -> Any:
        return thing.to(memory_format=torch.channels_last) if self.is_channels_last else thing


def needs_training(backbone: nn.Module) -> bool:
    """Whether it has any weights."""
    return any(True for _ in backbone.parameters())


def xavier_initialise(backbone: nn.Module) -> None:
    """Draw the weights of its convolutions anew, in place."""
    for layer in backbone.modules():
        if isinstance(layer, nn.Conv2d | nn.ConvTranspose2d) and layer.weight.any():  # zeros are there on purpose
            nn.init.xavier_normal_(layer.weight)
