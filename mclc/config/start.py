"""What fit, test and validate start from: nothing, a run to go on with, or weights to fine-tune."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mclc import checkpoints
from mclc.checkpoints.run import SHIPPED, locate
from mclc.config.arguments import Arguments
from mclc.config.stored import is_same_folder, options_of_weights, options_to_tune_with, stored_options
from mclc.datasets.base import Dataset
from mclc.errors import require, warn


@dataclass
class Start:
    """`stored` and `fixed` are as `Options` takes them."""

    path: Path | None = None
    checkpoint: dict[str, Any] | None = None  # from --ckpt_path
    stored: dict[str, Any] = field(default_factory=dict)
    fixed: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, arguments: Arguments) -> "Start":
        """Read the checkpoint that the arguments name, if any."""
        root, trains = arguments.value("data.root"), arguments.command == "fit"
        init_flag = arguments.value("init", in_configs=False)
        if name := arguments.value("ckpt_path"):
            require(not init_flag, "give --ckpt_path to go on with a run, or --init to fine-tune it in a new one")
            path = locate(str(name), to_resume=trains)
            checkpoint = checkpoints.load(path)
            stored = stored_options(checkpoint, trains, root)
            if root and not stored.get("data.name"):  # a starter has no data of its own
                stored["data.name"] = "Folder"
            return cls(path, checkpoint, stored)
        init = arguments.value("init") if trains else None
        if not init:
            return cls()
        weights = checkpoints.load(locate(str(init)))
        if not init_flag and locate(str(init)) in SHIPPED.values() and _asks_for_another_network(arguments, weights):
            warn("the starter's weights fit only Glint, so this network trains from scratch")
            return cls(fixed={"init": None})
        stored = options_to_tune_with(weights, bool(arguments.layers), root)
        return cls(stored=stored, fixed=options_of_weights(weights))

    @property
    def has_weights(self) -> bool:
        return self.checkpoint is not None and checkpoints.has_weights(self.checkpoint)

    @property
    def is_starter(self) -> bool:
        return self.path in SHIPPED.values()

    @property
    def name(self) -> str:
        """The checkpoint's path, or the name of shipped weights."""
        return self.path.stem if self.path and self.is_starter else str(self.path)

    def is_other_data(self, dataset: Dataset) -> bool:
        """Whether this is not the set that the checkpoint was trained on. One that has only moved is still the same."""
        if self.checkpoint is None:
            return False
        own = self.checkpoint[checkpoints.KEY]
        trained = own["config"]["data"]
        if trained.get("name") != dataset.name:
            return True
        if len(trained.get("also") or ()) != len(getattr(dataset, "also", None) or ()):
            return True
        if not self.has_another_root(dataset):
            return False
        if Path(trained["root"]).exists():
            return True
        return bool(own.get("fingerprint")) and dataset.fingerprint(own["fingerprint"]["id"]) != own["fingerprint"]

    def has_another_root(self, dataset: Dataset) -> bool:
        """Whether the set is in another folder than the checkpoint's was."""
        trained = self.checkpoint and self.checkpoint[checkpoints.KEY]["config"]["data"].get("root")
        if not (trained and dataset.root):
            return False
        return not is_same_folder(trained, dataset.root) and not is_same_folder(trained, str(dataset.find()))

    def is_finished(self, max_epochs: int | None, max_steps: int) -> bool:
        """Whether a run with these limits would take no further step."""
        if not (self.checkpoint and self.has_weights):
            return False
        if 0 <= max_steps <= self.checkpoint["global_step"]:
            return True
        progress = self.checkpoint.get("loops", {}).get("fit_loop", {}).get("epoch_progress")
        epochs_done = progress["current"]["processed"] if progress else self.checkpoint["epoch"] + 1
        return max_epochs is not None and 0 <= max_epochs <= epochs_done


def _asks_for_another_network(arguments: Arguments, starter: dict[str, Any]) -> bool:
    own = starter[checkpoints.KEY]["config"]["model"]
    name, widths = arguments.value("model", "model.name"), arguments.value("model.widths")
    has_other_widths = widths is not None and list(map(int, re.findall(r"\d+", str(widths)))) != list(own["widths"])
    return str(name or own["name"]).casefold() != own["name"].casefold() or has_other_widths
