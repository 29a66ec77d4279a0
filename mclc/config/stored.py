"""The options that a checkpoint may stand in for."""

from pathlib import Path
from typing import Any

from mclc import checkpoints
from mclc.config.files import flatten
from mclc.datasets import DATASETS
from mclc.errors import warn

_SECTIONS = ("model", "data", "detector", "seed_everything")
_OF_A_RUN = ("trainer", "init", "checkpoint_seconds")
_IDENTITY = ("data.name", "data.root", "data.also", "data.black_hot", "data.ignore")
_THRESHOLD = "model.objectness_threshold"  # any value fits the weights, so a config may give another


def stored_options(checkpoint: dict[str, Any], trains: bool, given_root: str | None = None) -> dict[str, Any]:
    """With dotted keys. Only training takes over the trainer's options: a test must work on any machine."""
    stored = checkpoint[checkpoints.KEY]["config"]
    sections = (*_SECTIONS, *_OF_A_RUN) if trains else _SECTIONS
    options = flatten({section: stored[section] for section in sections if stored.get(section) is not None})
    for key in [key for key, value in options.items() if _names_code(key, value)]:
        del options[key]
        warn(f"{key} names code, so it is not taken from a checkpoint; to keep it, add --config RUN/config.yaml")
    if ignore := checkpoint.get("preprocessing", {}).get("ignore"):
        options["data.ignore"] = ignore  # the mask itself, since its file may have moved or changed
    root = options.get("data.root")
    if root and not Path(root).exists() and DATASETS[options.get("data.name", "Folder")].is_searched_for:
        options["data.root"] = None  # moved to another machine: look in the usual places
    elif root and given_root and not is_same_folder(root, given_root):
        # These belong to the old folder. Its clicks would fit any frames of the same names.
        options.pop("data.also", None)
        options |= {key: None for key in ("data.clicks", "data.lists") if Path(options.get(key) or "").is_absolute()}
    return options


def options_to_tune_with(checkpoint: dict[str, Any], has_recipe: bool, given_root: str | None) -> dict[str, Any]:
    """The checkpoint's recipe, unless another is given: the default one would wreck the weights."""
    options = stored_options(checkpoint, True, given_root)
    options.pop("init", None)
    if given_root and options.get("data.split_version") == 1:
        del options["data.split_version"], options["data.split_by"], options["data.palette"]
    kept = (*_IDENTITY, "data.split_by", "data.split_version", _THRESHOLD) if has_recipe else options
    return {key: value for key, value in options.items() if key in kept}


def options_of_weights(checkpoint: dict[str, Any]) -> dict[str, Any]:
    """The options that the weights were trained under, and need."""
    options = stored_options(checkpoint, False)
    options.pop(_THRESHOLD, None)
    return {key: value for key, value in options.items() if key.startswith("model.") or key == "detector.output_bias"}


def is_same_folder(one: str, other: str) -> bool:
    """However the two are spelled."""
    return Path(one).expanduser().resolve() == Path(str(other)).expanduser().resolve()


def _names_code(key: str, value: Any) -> bool:
    """Whether the parser would import something for this option."""
    if "class_path" in repr(value) or not all(part.isidentifier() for part in key.split(".")):
        return True
    if not key.startswith("trainer."):
        return key == "trainer"
    from lightning.pytorch.accelerators import AcceleratorRegistry
    from lightning.pytorch.strategies import StrategyRegistry

    safe_names = {  # any other text under these keys is taken for a class path
        "trainer.accelerator": {"auto", "gpu", *AcceleratorRegistry.available_accelerators()},
        "trainer.strategy": {"auto", *StrategyRegistry.available_strategies()},
        "trainer.profiler": {"simple", "advanced", "pytorch"},
        "trainer.logger": {"True", "False"},
        "trainer.callbacks": set(),
        "trainer.plugins": set(),
    }
    is_unsafe = key in safe_names and value is not None and str(value) not in safe_names[key]
    return is_unsafe or key.count(".") > 1
