"""A grid file, and the jobs that it means."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from jsonargparse import ArgumentError, ArgumentParser

from mclc.bench.table import Line, check_figures, published_lines
from mclc.classical import CLASSICAL
from mclc.config.files import flatten, read_layers, read_yaml
from mclc.datasets import DATASETS
from mclc.errors import UserError, require

Options = dict[str, Any]  # with dotted keys
Choices = list[str | dict[str, Any]] | dict[str, str | dict[str, Any]]
_OURS_TO_SET = ("seed_everything", "ckpt_path", "trainer.default_root_dir")


class Job(NamedTuple):
    """One training and its tests. `tests` has the options of each set, the one that it is trained on first."""

    model: str
    trained_on: str
    variant: str
    seed: int | None  # None for a detector that needs no training
    recipes: list[str]
    options: Options
    tests: dict[str, Options]

    def __str__(self) -> str:
        seed = "" if self.seed is None else f"seed {self.seed}"
        return ", ".join(filter(None, (self.model, self.trained_on, self.variant, seed)))

    @property
    def folder_name(self) -> str:
        """It ends in a digest of the settings, so that a changed grid never takes an old run for its own."""
        settings = json.dumps([list(map(read_layers, self.recipes)), self.options], sort_keys=True, default=str)
        words = re.sub(r"[^A-Za-z0-9]+", "-", str(self)).strip("-")
        return f"{words[:48]}-{hashlib.sha256(f'{self}{settings}'.encode()).hexdigest()[:8]}"


@dataclass
class Grid:
    """The keys of a grid file. A mapping in place of a list gives each choice its name in the table."""

    models: Choices
    sets: Choices
    seeds: list[int] = field(default_factory=lambda: [0])
    fit: dict[str, Any] | None = None
    variants: dict[str, dict[str, Any] | None] | None = None
    also_test_on: Choices | None = None
    figures: list[str] | None = None
    published: dict[str, dict[str, list[float | None]]] | None = None

    @classmethod
    def read(cls, path: Path) -> "Grid":
        """Raises a UserError that names the file and the key."""
        parser = ArgumentParser(exit_on_error=False)
        parser.add_class_arguments(cls)
        try:
            grid = cls(**vars(parser.parse_object(json.loads(json.dumps(read_yaml(path), default=str)))))
        except ArgumentError as error:
            keys = ", ".join(cls.__dataclass_fields__)
            raise UserError(f"{path}: {' '.join(str(error).split())[:400]}. A grid has the keys: {keys}") from error
        require(grid.models and grid.sets and grid.seeds, f"{path}: models, sets and seeds cannot be empty")
        check_figures(grid.figures or ())
        grid.published_lines()
        return grid

    def published_lines(self) -> list[Line]:
        return published_lines(self.published or {}, self.figures)

    def jobs(self) -> Iterator[Job]:
        """Seed by seed, so that an unfinished table has every model."""
        models, sets = _by_name(self.models, "model"), _by_name(self.sets, "data")
        other_sets, variants = _by_name(self.also_test_on or [], "data"), self.variants or {"": {}}
        for seed, model, variant, data in product(dict.fromkeys(self.seeds), models, variants, sets):
            is_trained = not CLASSICAL.knows(models[model]["model.name"])
            if not is_trained and seed != self.seeds[0]:
                continue
            recipes, options = _merged(self.fit, variants[variant], sets[data], models[model])
            options["seed_everything"] = seed
            tests: dict[str, Options] = {data: {}}
            tests |= {name: each for name, each in other_sets.items() if name != data}
            yield Job(model, data, variant, seed if is_trained else None, recipes, options, tests)


def _merged(*layers: Mapping[str, Any] | None) -> tuple[list[str], Options]:
    """The recipes and config files, and the options that override those."""
    recipes: list[str] = []
    options: Options = {}
    for layer in layers:
        for key, value in flatten(layer or {}).items():
            require(key not in _OURS_TO_SET, f"a grid cannot give {key}: bench sets it for each run")
            if key in ("config", "extends"):
                recipes += map(str, value if isinstance(value, list) else [value])
            else:
                options[f"{key}.name" if key in ("model", "data", "data.labeller") else key] = value
    return recipes, options


def _by_name(choices: Choices, section: str) -> dict[str, Options]:
    named: Sequence[tuple[str | None, Any]]
    named = list(choices.items()) if isinstance(choices, dict) else [(None, choice) for choice in choices]
    options = {}
    for name, choice in named:
        if isinstance(choice, str):
            is_folder = section == "data" and not DATASETS.knows(choice)
            choice = {"root": choice} if is_folder else {"name": choice}
        require("name" in choice or (section == "data" and "root" in choice), f"this {section} has no name: {choice}")
        choice = {"name": "Folder"} | choice
        name = name or (Path(str(choice.get("root"))).resolve().name if choice["name"] == "Folder" else choice["name"])
        require(
            name not in options, f"the grid has {name} twice. Give each its own name, as in: {{small: ..., big: ...}}"
        )
        options[name] = flatten({section: choice})
    return options
