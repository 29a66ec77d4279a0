"""Catching mistyped commands before PyTorch has been imported, which takes seconds.

Whatever cannot be judged so soon is let through to the real parser.
"""

import difflib
import re
import sys
from dataclasses import fields
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, get_args

from mclc.config.arguments import Arguments
from mclc.config.commands import COMMANDS
from mclc.errors import UserError, require

_ALWAYS = ("config", "print_config", "help", "help-all")


def check(arguments: Arguments) -> None:
    """Raise a UserError for an unknown flag or name, a number that is none, or something missing."""
    name, command = arguments.command, COMMANDS[arguments.command]
    given = {flag.rstrip("+"): text for flag, text in arguments.flags}
    see_help = f"(see mclc {name} --help)"
    known = {flag.name: flag.type for flag in command.flags} | dict.fromkeys(("config", *command.sections), str)
    known |= dict.fromkeys(_ALWAYS[1:])
    for section in {flag.partition(".")[0] for flag in given} & {*command.sections}:
        known |= _options_of(section)
    for flag, value in given.items():
        if flag.startswith(tuple(f"{section}." for section in ("model", "trainer") if section in command.sections)):
            continue
        if flag not in known:
            similar = difflib.get_close_matches(flag, [*known, *_options_of("data")], 1, 0.7)
            hint = f"; did you mean --{similar[0]}?" if similar else ""
            raise UserError(f"unknown option --{flag}{hint} {see_help}")
        _check_value(flag, value, known[flag], see_help)
    _check_names(given)
    if not given.keys() & {*_ALWAYS}:
        _check_needs(arguments)


def _options_of(section: str) -> dict[str, Any]:
    """The type of every option that the section has for any choice of class."""
    owners: list[tuple[str, Any]] = []
    names: list[str] = []
    if section == "data":
        from mclc.datamodules.loading import Loading
        from mclc.datasets import DATASETS
        from mclc.pseudo import LABELLERS
        from mclc.supervision.options import Supervision

        owners = [("data", owner) for owner in (Loading, Supervision, *(DATASETS[name] for name in DATASETS))]
        owners += [("data.labeller", LABELLERS[name]) for name in LABELLERS]
        names = ["data.name", "data.labeller", "data.labeller.name"]
    elif section == "detector":
        from mclc.training.recipe import Recipe

        owners = [(section, Recipe)]
    elif section == "tracking":
        from mclc.tracking.rules import Rules

        owners = [(section, Rules)]
    typed = {f"{prefix}.{field.name}": field.type for prefix, owner in owners for field in fields(owner)}
    return typed | dict.fromkeys(names, str)


def _check_value(flag: str, value: str | None, kind: Any, see_help: str) -> None:
    kinds = {kind, *get_args(kind)}
    if kind is None or bool in kinds or flag == "seed_everything":
        return
    require(value is not None, f"--{flag} needs a value {see_help}")
    is_word = re.fullmatch(r"[^\W\d_]+", value or "") and value not in ("null", "Null", "NULL")
    require(not (is_word and kinds & {int, float}), f"--{flag} takes a number, not '{value}' {see_help}")


def _check_names(given: dict[str, str | None]) -> None:
    for key in given.keys() & {"data", "data.labeller"}:
        from mclc.config.options import registry_for

        registry_for(key).spelling(str(given[key]))
    model = given.get("model")
    if model and "torch" not in sys.modules and not entry_points(group="mclc.backbones"):
        names = built_in_models()
        require(
            model.casefold() in map(str.casefold, names), f"unknown model '{model}'. Choose from: {', '.join(names)}"
        )


def built_in_models() -> list[str]:
    """Read from the source, because importing them is what takes the time."""
    package = Path(__file__).parents[1]
    sources = (
        path.read_text("utf-8") for folder in ("models", "classical") for path in (package / folder).glob("*.py")
    )
    names = [name for source in sources for name in re.findall(r"register\w*\n(?:@.*\n)*class (\w+)", source)]
    return sorted(names, key=str.casefold)


def _check_needs(arguments: Arguments) -> None:
    name, command, given = arguments.command, COMMANDS[arguments.command], arguments.given
    for flag in command.needs:
        require(flag in given, f"give --{flag} (see mclc {name} --help)")
    require(name != "predict" or given.keys() & {"out", "jsonl"}, "give --out (see mclc predict --help)")
    if "model" not in command.sections or arguments.positionals or given.keys() & {"ckpt_path", "init"}:
        return
    models = ", ".join(built_in_models())
    if name != "fit":
        require(given.keys() & {"model", "model.name"}, "give --ckpt_path: a run folder, a checkpoint, or starter")
    require(given, "give a folder of frames, as in: mclc fit frames (see mclc fit --help)")
    require(given.keys() & {"model", "model.name"}, f"give --model, one of: {models}; or --config quick")
    if "data" in command.sections and not given.keys() & {"data", "data.name"}:
        from mclc.datasets import DATASETS

        hint = "; --data.root goes with --data Folder" if "data.root" in given else ""
        raise UserError(f"give --data, one of: {', '.join(DATASETS)}{hint}")
