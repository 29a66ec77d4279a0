"""The checkpoint format: a Lightning checkpoint of tensors and plain values, with one entry of our own.

PyTorch is imported only by the functions that need it, so that labelling does not wait for it.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from mclc.checkpoints.upgrade import upgrade
from mclc.errors import UserError, require

if TYPE_CHECKING:
    from mclc.models.network import Network
    from mclc.naming.classifier import Classifier
    from mclc.tracking.verifier import Verifier

VERIFIER = Path(__file__).with_name("verifier.pt")
CLASSIFIER = Path(__file__).with_name("classifier.pt")
FORMAT_VERSION = 4
KEY = "mclc"  # {"format", "config", "run_id", "fingerprint"}
_WEIGHTS_PREFIX = "network."


def record(config: dict[str, Any], run_id: str, fingerprint: dict[str, str] | None = None) -> dict[str, Any]:
    """Our own entry. `fingerprint` comes from `Dataset.fingerprint`, and identifies the data after a move."""
    return {KEY: {"format": FORMAT_VERSION, "config": config, "run_id": run_id, "fingerprint": fingerprint}}


def save(checkpoint: dict[str, Any], path: Path) -> None:
    """Write the checkpoint atomically."""
    from mclc.files.tensors import save_tensors

    save_tensors(checkpoint, path)


def load(path: Path) -> dict[str, Any]:
    """Read a checkpoint of any released format, as the present one. No code from the file is ever run.

    Raises:
        UserError: The file is missing, damaged or foreign, or needs a newer mclc or a plugin.
    """
    from mclc.files.tensors import load_tensors
    from mclc.models import BACKBONES

    checkpoint = load_tensors(path, "checkpoint")
    own = checkpoint.get(KEY) if isinstance(checkpoint, dict) else None
    if not (isinstance(own, dict) and isinstance(own.get("format"), int)):
        raise UserError(f"{path}: not an mclc checkpoint; use a file that 'mclc fit' wrote")
    require(
        own["format"] <= FORMAT_VERSION,
        f"{path}: checkpoint format {own['format']} needs a newer mclc; this one reads up to {FORMAT_VERSION}",
    )
    try:
        name = str(own["config"]["model"]["name"])
        require(str(own["run_id"]).isalnum(), f"{path}: its run id is damaged")
        if own["format"] < FORMAT_VERSION:
            upgrade(checkpoint, own)
    except (KeyError, TypeError, AttributeError) as error:
        raise UserError(f"{path}: its settings are damaged") from error
    try:
        BACKBONES[name]
    except UserError as error:
        raise UserError(f"{path} needs the model '{name}'; install the plugin that provides it ({error})") from error
    return checkpoint


def has_weights(checkpoint: dict[str, Any]) -> bool:
    """A run's first `last.ckpt` holds only its settings, so that it can resume even from labelling."""
    return "state_dict" in checkpoint


def trained_on(checkpoint: dict[str, Any]) -> set[int]:
    """The `Dataset.digest` of every frame that its weights have learnt from. Formats 1 and 2 do not say."""
    return set(checkpoint["trained_on"].tolist()) if "trained_on" in checkpoint else set()


def network(checkpoint: dict[str, Any]) -> "Network":
    """The checkpoint's network, with its weights."""
    from mclc.models import BACKBONES
    from mclc.models.network import Network

    config = checkpoint[KEY]["config"]
    options, recipe = dict(config["model"]), config["detector"]
    backbone = BACKBONES[options.pop("name")](**options)
    built = Network(backbone, recipe["output_bias"])
    load_weights(built, checkpoint)
    return built


def verifier(checkpoint: dict[str, Any] | None = None) -> "Verifier":
    """The checkpoint's own, or else the one that ships with mclc."""
    import torch

    from mclc.files.tensors import load_tensors
    from mclc.tracking.verifier import Verifier

    with torch.random.fork_rng(devices=[]):  # or loading would change what a seeded run draws
        built = Verifier().eval()
    built.load_state_dict((checkpoint or {}).get("verifier") or load_tensors(VERIFIER, "verifier"))
    return built


def classifier(checkpoint: dict[str, Any] | None = None) -> "Classifier":
    """The checkpoint's own, or else the one that ships with mclc."""
    import torch

    from mclc.files.tensors import load_tensors
    from mclc.naming.classifier import Classifier

    with torch.random.fork_rng(devices=[]):
        return Classifier.from_stored((checkpoint or {}).get("classifier") or load_tensors(CLASSIFIER, "classifier"))


def load_weights(into: "Network", checkpoint: dict[str, Any]) -> None:
    """Put the checkpoint's weights into a network, or raise a UserError if they do not fit."""
    require(has_weights(checkpoint), "this run has not finished an epoch; resume it with mclc fit --ckpt_path")
    weights = {name.removeprefix(_WEIGHTS_PREFIX): value for name, value in checkpoint["state_dict"].items()}
    try:
        into.load_state_dict(weights)
    except RuntimeError as error:
        trained = checkpoint[KEY]["config"]["model"]
        raise UserError(
            f"the checkpoint's weights do not fit this {type(into.backbone).__name__}; it was trained as {trained}"
        ) from error
