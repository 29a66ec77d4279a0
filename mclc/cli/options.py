"""Options from a checkpoint, config files and flags. Each of these overrides the ones before it.

Which options exist depends on the chosen model, data set and labeller, so those names are settled first.
"""

import argparse
import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import ArgumentError, ArgumentParser, Namespace, get_loader, set_dumper, set_loader

from mclc.cli import COMMANDS
from mclc.errors import UserError, require
from mclc.io.text import read_text
from mclc.support.registry import Registry


def _load_value(text: str) -> Any:
    """YAML, but a path such as #1 or ~ stays text where YAML would see nothing."""
    return text if text.startswith("#") and "\n" not in text or text == "~" else get_loader("yaml")(text)


set_loader("mclc", _load_value, exceptions=(yaml.YAMLError,))
set_dumper("mclc", lambda values: yaml.safe_dump(values, sort_keys=False, allow_unicode=True))


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys. The value of a trainer option stays whole: it may describe an object."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        is_group = (
            isinstance(value, Mapping)
            and not prefix.startswith("trainer")
            and (not prefix or f"{prefix}{key}" == "data.labeller")
        )
        flat |= flatten(value, f"{prefix}{key}.") if is_group else {f"{prefix}{key}": value}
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


class _UniqueKeys(yaml.SafeLoader):
    """YAML would let a repeated key silently drop the first one, with all that is under it."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats the key '{key.value}'")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_config(path: str) -> dict[str, Any]:
    text = read_text(Path(path))
    require(
        text.encoding.startswith("utf") or all(line.partition("#")[0].isascii() for line in text.content.splitlines()),
        f"{path}: its code page is unknown; save it as UTF-8",
    )
    try:
        content = yaml.load(text.content, _UniqueKeys) or {}
    except yaml.YAMLError as error:
        raise UserError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from error
    require(isinstance(content, dict), f"{path}: a config file holds 'key: value' lines")
    return content


class Options:
    """`choices` maps a key such as "model" to its registry and default name."""

    def __init__(
        self,
        command: str,
        argv: Sequence[str],
        choices: Mapping[str, tuple[Registry[Any], str | None]] | None = None,
        stored: Mapping[str, Any] | None = None,
    ) -> None:
        self.command, self.choices = command, choices or {}
        flags, self.rest = peek(argv, "config", *self.choices, *(f"{key}.name" for key in self.choices))
        self.files = flags.pop("config")
        self.values: dict[str, Any] = {f"{key}.name": name for key, (_, name) in self.choices.items() if name}
        for layer in (
            stored or {},
            *map(read_config, self.files),
            {key: given[-1] for key, given in flags.items() if given},
        ):
            self._overlay(flatten(layer))

    def _overlay(self, layer: dict[str, Any]) -> None:
        for key, (registry, _) in self.choices.items():
            name = layer.pop(key, None) or layer.get(f"{key}.name")
            layer.pop(f"{key}.name", None)
            if name is None:
                continue
            name, before = registry.spelling(str(name)), self.values.get(f"{key}.name")
            if before not in (None, name):  # the options of the class that is replaced go with it
                for option in inspect.signature(registry[before]).parameters:
                    self.values.pop(f"{key}.{option}", None)
            self.values[f"{key}.name"] = name
        self.values |= layer

    def keep(self, wanted: Callable[[str], bool]) -> None:
        self.values = {key: value for key, value in self.values.items() if wanted(key)}

    def parser(self, parser_class: type[ArgumentParser] = ArgumentParser) -> Any:
        purpose = COMMANDS[self.command]
        parser = parser_class(
            prog=f"mclc {self.command}",
            usage="%(prog)s [options]",
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            parser_mode="mclc",
            exit_on_error=False,
            allow_abbrev=False,
        )
        parser.add_argument(
            "--config", action="config", help="A YAML or JSON file of options. It may be repeated; flags override it."
        )
        return parser

    def add_choices(self, parser: ArgumentParser) -> None:
        for key, (registry, _) in self.choices.items():
            name = self.values.get(f"{key}.name")
            group = parser.add_argument_group(f"The {registry.kind}" + (f" ({name})" if name else ""))
            group.add_argument(
                f"--{key}.name",
                type=str,
                default=name,
                metavar="NAME",
                help=f"Or just --{key} NAME. One of {', '.join(registry)}; give it with --help to see its options.",
            )
            if name:
                group.add_class_arguments(registry[name], key, as_group=False, fail_untyped=False)

    def parse(self, parser: ArgumentParser, needed: Sequence[str] = ()) -> Namespace:
        only_shows = any(flag.partition("=")[0] in ("-h", "--help", "--print_config") for flag in self.rest)
        for key, (registry, _) in self.choices.items():  # first, because its options are unknown without it
            is_chosen = key not in needed or f"{key}.name" in self.values
            require(is_chosen or only_shows, f"give --{key}, one of: {', '.join(registry)}")
        try:
            defaults = parser.parse_args(
                [f"--config={json.dumps(self.values, default=str, ensure_ascii=False)}"] if self.values else []
            )
        except ArgumentError as error:
            raise UserError(f"in {' or '.join(self.files) or 'the checkpoint'}: {_plain(error)}") from error
        try:
            defaults.pop("config", None)
            config = parser.parse_args(self.rest, namespace=defaults)
        except ArgumentError as error:
            raise UserError(f"{_plain(error)} (see mclc {self.command} --help)") from error
        for key in needed:
            require(key in self.choices or config[key], f"give --{key} (see mclc {self.command} --help)")
        return config

    def build(self, config: Namespace, key: str) -> Any:
        return construct(self.choices[key][0][config[f"{key}.name"]], config[key])


def add_section(parser: ArgumentParser, owner: type, key: str, title: str) -> None:
    parser.add_argument_group(title).add_class_arguments(owner, key, as_group=False)


def construct(owner: Any, section: Namespace) -> Any:
    """Call `owner` with those options of `section` that it takes."""
    return owner(**{name: section[name] for name in inspect.signature(owner).parameters if name in section})


def _plain(error: Exception) -> str:
    return " ".join(str(error).split())[:600]
