"""Options from a checkpoint, config files and flags. Each of these overrides the ones before it.

Which options exist depends on the chosen model, data set and labeller, so those names are settled first.
"""

import argparse
import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import yaml
from jsonargparse import ArgumentError, ArgumentParser, Namespace, get_loader, set_dumper, set_loader

from mclc.cli.catalogue import COMMANDS
from mclc.cli.configs import read_layers
from mclc.errors import UserError, require
from mclc.support.registry import Choice

Choices = Mapping[str, tuple[Choice[Any], str | None]]  # from a key such as "model" to its classes and its default


def _load_value(text: str) -> Any:
    """YAML, but a path such as #1 or ~ stays text where YAML would see nothing."""
    looks_like_nothing = text == "~" or (text.startswith("#") and "\n" not in text)
    return text if looks_like_nothing else get_loader("yaml")(text)


set_loader("mclc", _load_value, exceptions=(yaml.YAMLError,))
set_dumper("mclc", lambda values: yaml.safe_dump(values, sort_keys=False, allow_unicode=True))


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys. The value of a trainer option stays whole: it may describe an object."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        key = f"{prefix}{name}"
        is_section = not prefix or key == "data.labeller"
        flat |= flatten(value, f"{key}.") if is_section and isinstance(value, Mapping) else {key: value}
    return flat


def peek(argv: Sequence[str], *flags: str) -> tuple[dict[str, list[str]], list[str]]:
    """The values of these flags, and the other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    for flag in flags:
        parser.add_argument(f"--{flag}", action="append", default=[])
    try:
        found, rest = parser.parse_known_args(argv)
    except argparse.ArgumentError as error:
        raise UserError(str(error)) from error
    return vars(found), rest


def from_configs(argv: Sequence[str]) -> list[dict[str, Any]]:
    """The layers of options that --config brings, each with dotted keys."""
    return [flatten(layer) for name in peek(argv, "config")[0]["config"] for layer in read_layers(name)]


def last_given(argv: Sequence[str], *keys: str) -> Any:
    """What the flags, or else the config files, say for an option with these spellings. None if they say nothing."""
    flags = [value for values in peek(argv, *keys)[0].values() for value in values]
    in_configs = [layer[key] for layer in from_configs(argv) for key in keys if key in layer]
    given = [*in_configs, *flags]
    value = given[-1] if given else None
    return None if value in ("null", "") else value


class Options:
    """One command's options.

    Args:
        command: Its name.
        argv: Its arguments.
        choices: The options that choose a class.
        stored: Options that lie beneath the config files.
        fixed: Options that lie above the config files, and beneath the flags.
    """

    def __init__(
        self,
        command: str,
        argv: Sequence[str],
        choices: Choices | None = None,
        stored: Mapping[str, Any] | None = None,
        fixed: Mapping[str, Any] | None = None,
    ) -> None:
        self.command, self.choices = command, choices or {}
        flags, self.rest = peek(argv, "config", *self.choices, *(f"{key}.name" for key in self.choices))
        self.files = flags.pop("config")
        self.values: dict[str, Any] = {f"{key}.name": name for key, (_, name) in self.choices.items() if name}
        chosen = {key: given[-1] for key, given in flags.items() if given}
        for layer in (flatten(stored or {}), *from_configs(argv), flatten(fixed or {}), chosen):
            self._overlay(layer)

    def _overlay(self, layer: dict[str, Any]) -> None:
        for key, (registry, _) in self.choices.items():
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
        """A parser with --config and the command's own flags."""
        command = COMMANDS[self.command]
        parser = parser_class(
            prog=f"mclc {self.command}",
            usage=command.usage,
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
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
        return parser

    def add_choices(self, parser: ArgumentParser) -> None:
        """Add each choice, and the options of the class that was chosen."""
        for key, (registry, _) in self.choices.items():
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
                group.add_class_arguments(registry[name], key, as_group=False, fail_untyped=False)

    def parse(self, parser: ArgumentParser, needed: Sequence[str] = ()) -> Namespace:
        """The merged options.

        Raises:
            UserError: One is unknown or of the wrong type, or one of `needed` is missing.
        """
        self._require_choices(needed)
        merged = [f"--config={json.dumps(self.values, default=str, ensure_ascii=False)}"] if self.values else []
        try:
            defaults = parser.parse_args(merged)
        except ArgumentError as error:
            raise UserError(f"in {' or '.join(self.files) or 'the checkpoint'}: {_plain(error)}") from error
        try:
            defaults.pop("config", None)
            config = parser.parse_args(self.rest, namespace=defaults)
        except ArgumentError as error:
            raise UserError(f"{_plain(error)} (see mclc {self.command} --help-all)") from error
        for key in needed:
            require(key in self.choices or config[key], f"give --{key} (see mclc {self.command} --help)")
        return config

    def _require_choices(self, needed: Sequence[str]) -> None:
        """This comes first, because a class's options are unknown without the class."""
        only_shows = any(flag.partition("=")[0] in ("-h", "--help", "--print_config") for flag in self.rest)
        for key, (registry, _) in self.choices.items():
            if f"{key}.name" in self.values:
                continue
            own = {f"{key}.{option}" for name in registry for option in inspect.signature(registry[name]).parameters}
            orphans = [option for option in self.values if option in own and self.files]
            names = ", ".join(registry)
            if orphans:
                raise UserError(
                    f"{' or '.join(self.files)} gives {orphans[0]} but no {key}.name. "
                    f"Add 'name:' under '{key}:', or give --{key}; one of: {names}"
                )
            require(only_shows or key not in needed, f"give --{key}, one of: {names}")

    def build(self, config: Namespace, key: str) -> Any:
        """An instance of the class that was chosen for `key`."""
        return construct(self.choices[key][0][config[f"{key}.name"]], config[key])


def add_section(parser: ArgumentParser, owner: type, key: str, title: str) -> None:
    """Add a class's arguments as the options --key.*."""
    parser.add_argument_group(title).add_class_arguments(owner, key, as_group=False)


def construct(owner: Any, section: Namespace) -> Any:
    """Call `owner` with those options of `section` that it takes."""
    return owner(**{name: section[name] for name in inspect.signature(owner).parameters if name in section})


def _plain(error: Exception) -> str:
    return " ".join(str(error).split())[:600]
