"""The options that a checkpoint may stand in for."""

import warnings
from pathlib import Path
from typing import Any

from lightning.pytorch.accelerators import AcceleratorRegistry
from lightning.pytorch.strategies import StrategyRegistry

from mclc import checkpoints
from mclc.cli.options import flatten
from mclc.datasets import DATASETS
from mclc.errors import DataWarning, require

# The parser would import any other text under these keys as a class path.
_SAFE_NAMES = {
    "trainer.accelerator": {"auto", "gpu", *AcceleratorRegistry.available_accelerators()},
    "trainer.strategy": {"auto", *StrategyRegistry.available_strategies()},
    "trainer.profiler": {"simple", "advanced", "pytorch"},
    "trainer.logger": {"True", "False"},
    "trainer.callbacks": set(),
    "trainer.plugins": set(),
}
_SECTIONS = ("model", "data", "detector", "seed_everything")


def stored_options(checkpoint: dict[str, Any], resuming: bool) -> dict[str, Any]:
    """Only a resumed run takes over the trainer's options: a test must work on any machine."""
    sections = (*_SECTIONS, "trainer") if resuming else _SECTIONS
    stored = checkpoint[checkpoints.KEY]["config"]
    options = flatten({section: stored[section] for section in sections if isinstance(stored.get(section), dict | int)})
    for key, value in list(options.items()):
        names_code = "class_path" in repr(value) or not all(part.isidentifier() for part in key.split("."))
        if key.startswith("trainer."):
            name = ".".join(key.split(".")[:2]).rstrip("+")
            names_code |= name != key or (
                name in _SAFE_NAMES and value is not None and str(value) not in _SAFE_NAMES[name]
            )
        if names_code:
            del options[key]
            warnings.warn(
                f"{key} names code, so it is not taken from a checkpoint; "
                "add --config with the run's config.yaml to keep it",
                DataWarning,
                1,
            )
    require(options.get("data.name"), "the checkpoint's settings are damaged")
    root = options.get("data.root")
    if root and not Path(root).exists() and DATASETS[options["data.name"]].is_searched_for:
        options["data.root"] = None  # moved to another machine: look in the usual places
    return options
