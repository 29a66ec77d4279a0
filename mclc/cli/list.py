"""mclc list"""

import inspect
from collections.abc import Sequence

from mclc.cli.options import Options
from mclc.datasets import DATASETS
from mclc.models import BACKBONES
from mclc.pseudo import LABELLERS


def main(argv: Sequence[str]) -> None:
    options = Options("list", argv)
    options.parse(options.parser())
    print(f"{'Models':14}{'parameters':>11}  source")
    for name in BACKBONES:
        package = BACKBONES[name].__module__.partition(".")[0]
        source = "built in" if package == "mclc" else f"plugin {package}"
        print(f"  {name:12}{_parameters(name):>11}  {source:10}  {_summary(BACKBONES[name])}")
    print("\nLabellers")
    for name in LABELLERS:
        print(f"  {name:12}{_summary(LABELLERS[name])}")
    print("\nData sets")
    for name in DATASETS:
        print(f"  {name:12}{DATASETS[name]().availability()}")


def _parameters(name: str) -> str:
    try:
        return f"{sum(parameter.numel() for parameter in BACKBONES[name]().parameters()):,}"
    except Exception:  # a plugin may need options, or be broken; the others are still listed
        return "?"


def _summary(member: type) -> str:
    return inspect.cleandoc(member.__doc__ or "").partition("\n")[0]
