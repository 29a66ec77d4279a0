"""Config files: a user's own, and the recipes that ship in the package."""

from pathlib import Path
from typing import Any

import yaml

from mclc.errors import UserError, require
from mclc.files.text import read_text
from mclc.recipes import recipes

MOST_NESTED = 8


class _UniqueKeys(yaml.SafeLoader):
    """YAML would let a repeated key silently drop the first one, with all that is under it."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats the key '{key.value}'")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_layers(name: str, beside: Path = Path(), depth: int = 0) -> list[dict[str, Any]]:
    """The options in a file or recipe, after those of any that it `extends`.

    Raises:
        UserError: There is no such file or recipe, or it is not valid.
    """
    path = _locate(name, beside)
    content = _read(path)
    base = content.pop("extends", None)
    require(depth < MOST_NESTED, f"{path}: 'extends' goes round in a circle")
    return [*(read_layers(str(base), path.parent, depth + 1) if base else ()), content]


def _locate(name: str, beside: Path) -> Path:
    path = beside / Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    # configs/cpu.yaml works without a clone too.
    recipe = name.replace("\\", "/").removeprefix("./").removeprefix("configs/").removesuffix(".yaml").casefold()
    require(recipe in recipes(), f"{name}: no such config file or recipe. The recipes are: {', '.join(recipes())}")
    return recipes()[recipe]


def _read(path: Path) -> dict[str, Any]:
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
