"""The checkpoint format: a Lightning checkpoint of tensors and primitives, with one entry of our own."""

import zipfile
from pathlib import Path
from typing import Any

import torch

from mclc.errors import UserError, require
from mclc.io.atomic import atomic_write
from mclc.io.tensors import load_tensors
from mclc.io.tensors import save_tensors as save
from mclc.models import BACKBONES
from mclc.models.network import Network

__all__ = ["load", "save"]

FORMAT_VERSION = 1
KEY = "mclc"  # {"format", "config", "run_id"}
_WEIGHTS_PREFIX = "network."


def record(config: dict[str, Any], run_id: str) -> dict[str, Any]:
    return {KEY: {"format": FORMAT_VERSION, "config": config, "run_id": run_id}}


def load(path: Path) -> dict[str, Any]:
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
    except (KeyError, TypeError) as error:
        raise UserError(f"{path}: its settings are damaged") from error
    try:
        BACKBONES[name]
    except UserError as error:
        raise UserError(f"{path} needs the model '{name}'; install the plugin that provides it ({error})") from error
    return checkpoint


def has_weights(checkpoint: dict[str, Any]) -> bool:
    """A run's first `last.ckpt` holds only its settings, so that it can resume even from labelling."""
    return "state_dict" in checkpoint


def require_weights(checkpoint: dict[str, Any]) -> None:
    require(
        has_weights(checkpoint), "this checkpoint's run has not finished an epoch; resume it with mclc fit --ckpt_path"
    )


def network(checkpoint: dict[str, Any]) -> Network:
    config = checkpoint[KEY]["config"]
    options, recipe = dict(config["model"]), config["detector"]
    built = Network(
        BACKBONES[options.pop("name")](**options), recipe["output_bias"], recipe.get("flip_averaging", False)
    )
    load_weights(built, checkpoint)
    return built


def load_weights(into: Network, checkpoint: dict[str, Any]) -> None:
    require_weights(checkpoint)
    try:
        into.load_state_dict(
            {name.removeprefix(_WEIGHTS_PREFIX): value for name, value in checkpoint["state_dict"].items()}
        )
    except RuntimeError as error:
        trained = checkpoint[KEY]["config"]["model"]
        raise UserError(
            f"the checkpoint's weights do not fit this {type(into.backbone).__name__}; it was trained as {trained}"
        ) from error
