"""Starting an encoder from a user's ImageNet weights, under torchvision's names."""

from pathlib import Path
from typing import Any

from torch import Tensor, nn

from mclc.errors import require
from mclc.files.tensors import load_foreign_weights
from mclc.wording import some_of


def load_encoder(encoder: nn.Module, path: Path) -> None:
    """The first kernel is summed over its three colours. The classifier's entries are passed over.

    Raises:
        UserError: The file is unreadable, or lacks or misshapes an entry of the encoder.
    """
    stored = load_foreign_weights(path, "ImageNet weights")
    own = {name: value for name, value in encoder.state_dict().items() if not name.endswith("num_batches_tracked")}
    given: dict[str, Any] = {name: stored.get(name, stored.get(f"module.{name}")) for name in own}
    missing = [name for name, value in given.items() if not isinstance(value, Tensor)]
    require(
        not missing, f"{path}: not this encoder's weights under torchvision's names; it lacks {some_of(missing, 3)}"
    )
    first = next(iter(own))
    if given[first].ndim == 4:
        given[first] = given[first].sum(dim=1, keepdim=True)
    misshapen = [name for name in own if given[name].shape != own[name].shape]
    require(not misshapen, f"{path}: these entries have another shape than the encoder's: {some_of(misshapen, 3)}")
    encoder.load_state_dict(given, strict=False)
