"""The classes that --model, --data and --data.labeller choose among."""

import inspect
from collections.abc import Sequence
from typing import Any

from mclc.cli.options import peek
from mclc.support.registry import Choice, Either


def registry_for(key: str) -> Choice[Any]:
    """Imports only what that key needs."""
    if key == "model":
        from mclc.classical import CLASSICAL
        from mclc.models import BACKBONES

        return Either(BACKBONES, CLASSICAL)
    if key == "data":
        from mclc.datasets import DATASETS

        return DATASETS
    from mclc.pseudo import LABELLERS

    return LABELLERS


def describe_chosen(argv: Sequence[str]) -> str:
    """The options of each class that these arguments choose, with their defaults."""
    lines = []
    for key, names in peek(argv, "model", "data", "data.labeller")[0].items():
        if not names:
            continue
        registry = registry_for(key)
        parameters = inspect.signature(registry[names[-1]]).parameters.values()
        lines += ["", f"{registry.spelling(names[-1])} takes, with these defaults:"]
        lines += [f"  --{key}.{parameter.name} {parameter.default}" for parameter in parameters] or ["  no options"]
    return "\n".join(lines)
