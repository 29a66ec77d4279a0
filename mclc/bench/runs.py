"""Tested runs, and which of them differ by their seed alone."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mclc.config.files import flatten, read_yaml
from mclc.errors import UserError
from mclc.files.text import read_text
from mclc.reports.comparison import other_data

RECORD = "job.json"  # beside the run of a grid's job
MOST_DIFFERENCES_NAMED = 3
_NO_SETTING = ("seed_everything", "trainer.default_root_dir", "model.name", "data.name", "data.root")


@dataclass(frozen=True)
class Tested:
    """One report of `mclc test`, with the names that a table gives it."""

    model: str
    variant: str
    trained_on: str
    data: str
    path: Path

    @cached_property
    def report(self) -> dict[str, Any]:
        try:
            report = json.loads(read_text(self.path).content)
            return report | {key: report[key] for key in ("model", "data", "truth", "pd")}
        except (ValueError, KeyError, TypeError) as error:
            raise UserError(f"{self.path}: not a report of mclc test ({error})") from error

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Those of its training and its test. A detector without training has only the latter."""
        config = self.path.with_name("config.yaml")
        protocol = {key: self.report.get(key) for key in ("truth", "resize", "threshold", "tracked")}
        return (flatten(read_yaml(config)) if config.is_file() else {}) | protocol


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    return json.loads(path.read_text("utf-8")) if path.is_file() else {}


def named(reports: Sequence[Path]) -> list[Tested]:
    """A run that `bench` has made keeps its names. Any other is named by what sets it apart."""
    runs = [_as_reported(path) for path in dict.fromkeys(reports)]
    rivals = defaultdict(list)
    for run in runs:
        rivals[run.data].append(run)
    runs = [replace(run, variant=_differences(run, rivals[run.data])) for run in runs]
    with_grid_names = list(map(_as_recorded, runs))
    variants = defaultdict(set)
    for recorded, run in zip(with_grid_names, runs, strict=True):
        variants[recorded.model, recorded.variant, recorded.trained_on, recorded.data].add(run.variant)
    return with_grid_names if all(len(each) == 1 for each in variants.values()) else runs


def _as_reported(path: Path) -> Tested:
    run = Tested("", "", "", "", path)
    name, root = run.settings.get("data.name", run.report["data"]), run.settings.get("data.root")
    trained_on = Path(root).name if root and name == "Folder" else name
    return Tested(run.report["model"], "", trained_on, other_data(path).removeprefix("Folder-") or trained_on, path)


def _as_recorded(run: Tested) -> Tested:
    folder = run.path.resolve().parents[1]
    record = read_record(folder)
    for data, test in record.get("tests", {}).items():
        if folder / test["report"] == run.path.resolve():
            return Tested(record["model"], record["variant"], record["trained_on"], data, run.path)
    return run


def _differences(run: Tested, rivals: Sequence[Tested]) -> str:
    def differs(key: str) -> bool:
        others = (each for each in rivals if each.model == run.model or not key.startswith("model."))
        return any(each.settings.get(key, run.settings[key]) != run.settings[key] for each in others)

    keys = [key for key in run.settings if key not in _NO_SETTING and differs(key)]
    words = [f"{key.removesuffix('.name').rpartition('.')[2]}={run.settings[key]}" for key in keys]
    if len(words) > MOST_DIFFERENCES_NAMED:
        words[MOST_DIFFERENCES_NAMED:] = [hashlib.sha256(repr(words).encode()).hexdigest()[:6]]
    return " ".join(dict.fromkeys(words))


def has_repeats(runs: Sequence[Tested]) -> bool:
    """Whether any differ by their seed alone."""
    seeds = defaultdict(set)
    for run in runs:
        seeds[run.model, run.variant, run.trained_on, run.data].add(run.settings.get("seed_everything"))
    return any(len(each) > 1 for each in seeds.values())
