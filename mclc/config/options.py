"""Options from a checkpoint, config files, flags and keywords. Each of these overrides the ones before it.

Which options exist depends on the chosen model, data set and labeller, so those names are settled first.
"""

import difflib
import inspect
import json
from argparse import SUPPRESS
from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import yaml
from jsonargparse import ArgumentError, ArgumentParser, Namespace, get_loader, set_dumper, set_loader

from mclc.config.arguments import Arguments
from mclc.config.commands import COMMANDS
from mclc.config.files import flatten
from mclc.datasets.splitting import SPLIT_VERSION
from mclc.errors import UserError, require
from mclc.support.registry import Choice, Either
from mclc.wording import without_secrets

_UNLISTED: set[Any] = {"split_version"}  # only what is stored can give it


def _load_value(text: str) -> Any:
    """YAML, but a path such as #1 or ~ stays text where YAML would see nothing."""
    looks_like_nothing = text == "~" or (text.startswith("#") and "\n" not in text)
    return text if looks_like_nothing else get_loader("yaml")(text)


set_loader("mclc", _load_value, exceptions=(yaml.YAMLError,))
set_dumper("mclc", lambda values: without_secrets(yaml.safe_dump(values, sort_keys=False, allow_unicode=True)))


def registry_for(key: str) -> Choice[Any]:
    """The classes that --model, --data or --data.labeller chooses among. It imports only those."""
    if key == "model":
        from mclc.classical import CLASSICAL
        from mclc.models import BACKBONES

        return Either(BACKBONES, CLASSICAL)
    from mclc.datasets import DATASETS
    from mclc.pseudo import LABELLERS

    return DATASETS if key == "data" else LABELLERS


class Options:
    """One command's options.

    Args:
        arguments: What the user gave.
        choices: The options that choose a class, with their defaults.
        stored: Options that the config files override.
        fixed: Options that override the config files, but not the flags.
    """

    def __init__(
        self,
        arguments: Arguments,
        choices: Mapping[str, str | None] | None = None,
        stored: Mapping[str, Any] | None = None,
        fixed: Mapping[str, Any] | None = None,
    ) -> None:
        self.arguments, self.command, self.files = arguments, arguments.command, " or ".join(arguments.config_names)
        self.choices = {key: registry_for(key) for key in choices or {}}
        self.values: dict[str, Any] = {f"{key}.name": name for key, name in (choices or {}).items() if name}
        chosen = {key: arguments.value(key, f"{key}.name", in_configs=False) for key in self.choices}
        for layer in (flatten(stored or {}), *arguments.layers, flatten(fixed or {}), chosen):
            self._overlay(dict(layer))
        # Such as a callback, given in Python. It goes to the Trainer as it is, and is not stored.
        self.objects = {key: value for key, value in arguments.keywords.items() if _is_trainer_object(key, value)}

    def _overlay(self, layer: dict[str, Any]) -> None:
        for key, registry in self.choices.items():
            short, long = layer.pop(key, None), layer.pop(f"{key}.name", None)
            if not (short or long):
                continue
            name, before = registry.spelling(str(short or long)), self.values.get(f"{key}.name")
            if before not in (None, name):  # the options of the class that is replaced go with it
                for option in inspect.signature(registry[before]).parameters:
                    self.values.pop(f"{key}.{option}", None)
            self.values[f"{key}.name"] = name
        self.values |= layer

    def keep(self, wanted: Callable[[str], bool]) -> None:
        """Pass over the other keys of the checkpoint and the config files."""
        self.values = {key: value for key, value in self.values.items() if wanted(key)}

    def parser(self, parser_class: type[ArgumentParser] = ArgumentParser) -> Any:
        """A parser with --config, the command's own flags, each choice, and the options of each chosen class."""
        command = COMMANDS[self.command]
        parser = parser_class(
            prog=f"mclc {self.command}",
            usage=command.usage,
            description=command.description,
            parser_mode="mclc",
            exit_on_error=False,
            allow_abbrev=False,
        )
        parser.add_argument(
            "--config", action="config", help="A recipe, or a YAML or JSON file. It may be repeated; flags override it."
        )
        for flag in command.flags:
            if flag.name != "seed_everything":  # LightningCLI adds it
                bare: dict[str, Any] = {"nargs": "?", "const": True} if flag.type is bool else {}
                parser.add_argument(f"--{flag.name}", type=flag.type, default=flag.default, help=flag.help, **bare)
        for key, registry in self.choices.items():
            name = self.values.get(f"{key}.name")
            group = parser.add_argument_group(f"The {registry.kind}" + (f" ({name})" if name else ""))
            group.add_argument(
                f"--{key}.name",
                type=str,
                default=name,
                metavar="NAME",
                help=f"Or just --{key} NAME. One of {', '.join(registry)}; give it with --help-all to see its options.",
            )
            if name:
                group.add_class_arguments(registry[name], key, as_group=False, fail_untyped=False, skip=_UNLISTED)
        if self.values.get("data.split_version", SPLIT_VERSION) != SPLIT_VERSION:
            parser.add_argument("--data.split_version", type=int, help=SUPPRESS)
        return parser

    def parse(self, parser: ArgumentParser, *needed: str) -> Namespace:
        """The merged options.

        Raises:
            UserError: One is unknown or of the wrong type, or one of `needed` is missing.
        """
        self._require_choices(needed)
        try:
            defaults = parser.parse_args(_as_config(self.values))
        except ArgumentError as error:
            raise UserError(f"in {self.files or 'the checkpoint'}: {_plain(error)}") from error
        try:
            defaults.pop("config", None)
            config = parser.parse_args(self._remaining(), namespace=defaults)
        except ArgumentError as error:
            raise UserError(f"{self._unknown(parser) or _plain(error)} (see mclc {self.command} --help-all)") from error
        for key in needed:
            require(key in self.choices or config[key], f"give --{key} (see mclc {self.command} --help)")
        return config

    def _unknown(self, parser: ArgumentParser) -> str | None:
        """What to say of a flag that the parser lacks, if there is one."""
        known = [*parser.get_defaults().keys(), *self.choices, "print_config", "help-all"]
        flag = next((key for key, _ in self.arguments.flags if key.rstrip("+") not in known), None)
        similar = difflib.get_close_matches(flag or "", known, 1, 0.7)
        return flag and f"unknown option --{flag}" + (f"; did you mean --{similar[0]}?" if similar else "")

    def _remaining(self) -> list[str]:
        """The arguments that `values` does not hold, as the parser takes them."""
        taken = {"config", *self.choices, *(f"{key}.name" for key in self.choices), *self.objects}
        flags = [(key.replace("help-all", "help"), text) for key, text in self.arguments.flags if key not in taken]
        keywords = {key: value for key, value in self.arguments.keywords.items() if key not in taken}
        words = [f"--{key}" if text is None else f"--{key}={text}" for key, text in flags]
        return [*self.arguments.positionals, *words, *_as_config(keywords)]

    def _require_choices(self, needed: tuple[str, ...]) -> None:
        """This comes first, because a class's options are unknown without the class."""
        only_shows = self.arguments.given.keys() & {"help-all", "print_config"}
        for key, registry in self.choices.items():
            if f"{key}.name" in self.values:
                continue
            own = {f"{key}.{option}" for name in registry for option in inspect.signature(registry[name]).parameters}
            orphans = [option for option in self.values if option in own and self.files]
            names = ", ".join(registry)
            if orphans:
                raise UserError(
                    f"{self.files} gives {orphans[0]} but no {key}.name. "
                    f"Add 'name:' under '{key}:', or give --{key}; one of: {names}"
                )
            require(only_shows or key not in needed, f"give --{key}, one of: {names}")

    def build(self, config: Namespace, key: str) -> Any:
        """An instance of the class that was chosen for `key`."""
        return construct(self.choices[key][config[f"{key}.name"]], config[key])


def add_section(parser: ArgumentParser, owner: type, key: str, title: str) -> None:
    """Add a class's arguments as the options --key.*."""
    parser.add_argument_group(title).add_class_arguments(owner, key, as_group=False)


def construct(owner: Any, section: Namespace) -> Any:
    """Call `owner` with those options of `section` that it takes."""
    return owner(**{name: section[name] for name in inspect.signature(owner).parameters if name in section})


def _as_config(values: Mapping[str, Any]) -> list[str]:
    return [f"--config={json.dumps(values, default=str, ensure_ascii=False)}"] if values else []


def _is_trainer_object(key: str, value: Any) -> bool:
    parts = value if isinstance(value, list | tuple) else [value]
    is_plain = all(isinstance(part, str | int | float | dict | PathLike | None) for part in parts)
    return key.startswith("trainer.") and not is_plain


def _plain(error: Exception) -> str:
    return " ".join(str(error).split())[:600]
