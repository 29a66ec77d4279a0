"""Config files: a user's own, and the recipes that ship in the package."""

from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import yaml

from mclc.checkpoints.upgrade import RENAMED, upgrade_options
from mclc.errors import UserError, require
from mclc.files.text import read_text
from mclc.recipes import FOLDER, recipes

MOST_NESTED = 8
QUICK = "quick"


class _UniqueKeys(yaml.SafeLoader):
    """YAML would let a repeated key silently drop the first one, with all that is under it."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats the key '{key.value}'")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_layers(name: str, quick_means: str = QUICK, beside: Path = Path(), depth: int = 0) -> list[dict[str, Any]]:
    """The dotted options in a file or recipe, after those of any that it `extends`.

    Raises:
        UserError: There is no such file or recipe, or it is not valid.
    """
    path = _locate(name, beside)
    if path == recipes()[QUICK] and quick_means != QUICK:
        return read_layers(quick_means, beside=path.parent)
    content = upgrade_options(flatten(read_yaml(path)))
    base = content.pop("extends", None)
    require(depth < MOST_NESTED, f"{path}: 'extends' goes round in a circle")
    return [
        *(
            read_layers(str(base), QUICK if path.parent == FOLDER else quick_means, path.parent, depth + 1)
            if base
            else ()
        ),
        content,
    ]


def _locate(name: str, beside: Path) -> Path:
    path = beside / Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    recipe = (path.stem if path.parent.name == "configs" else name.removesuffix(".yaml")).casefold()
    require(recipe in recipes(), f"{name}: no such config file or recipe. The recipes are: {', '.join(recipes())}")
    return recipes()[recipe]


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a file, or a UserError that names the fault."""
    text = read_text(path)
    outside_comments = (line.partition("#")[0] for line in text.content.splitlines())
    is_certain = text.encoding.startswith("utf") or all(line.isascii() for line in outside_comments)
    require(is_certain, f"{path}: its code page is unknown; save it as UTF-8")
    try:
        content = yaml.load(text.content, _UniqueKeys) or {}
    except yaml.YAMLError as error:
        raise UserError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from error
    require(isinstance(content, dict), f"{path}: a config file holds 'key: value' lines")
    return content


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys. The value of a trainer option stays whole: it may describe an object."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        key = RENAMED.get(f"{prefix}{name}", f"{prefix}{name}")
        is_section = not prefix or key == "data.labeller"
        if is_section and is_dataclass(value) and not isinstance(value, type):
            value = asdict(value) | ({"name": type(value).__name__} if key.startswith("data") else {})
        flat |= flatten(value, f"{key}.") if is_section and isinstance(value, Mapping) else {key: value}
    return flat
