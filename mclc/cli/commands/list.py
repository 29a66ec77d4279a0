"""mclc list"""

import inspect

from mclc.classical import CLASSICAL
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.datasets import DATASETS
from mclc.labels.formats import FORMATS
from mclc.pseudo import LABELLERS
from mclc.recipes import recipes


def main(arguments: Arguments) -> None:
    """Print all that can be chosen by name."""
    options = Options(arguments)
    options.parse(options.parser())
    _print_models()
    print("\nLabellers")
    for name in LABELLERS:
        print(f"  {name:12}{_summary(LABELLERS[name])}")
    print("\nRecipes")
    for name, path in recipes().items():
        first_comment = path.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        print(f"  {name:12}{first_comment}")
    print("\nData sets")
    for name in DATASETS:
        print(f"  {name:12}{DATASETS[name]().availability()}")
    print(f"\nClick formats\n  {', '.join(FORMATS[name].title for name in FORMATS)}, point masks")


def _print_models() -> None:
    import torch

    from mclc.models import BACKBONES

    def parameters(name: str) -> str:
        try:
            with torch.device("meta"):
                return f"{sum(parameter.numel() for parameter in BACKBONES[name]().parameters()):,}"
        except Exception:  # a plugin may need options, or be broken; the others are still listed
            return "?"

    print(f"{'Models':14}{'parameters':>11}  source")
    for name in BACKBONES:
        package = BACKBONES[name].__module__.partition(".")[0]
        source = "built in" if package == "mclc" else f"plugin {package}"
        print(f"  {name:12}{parameters(name):>11}  {source:10}  {_summary(BACKBONES[name])}")
    for name in CLASSICAL:
        print(f"  {name:12}{0:>11}  {'built in':10}  {_summary(CLASSICAL[name])}")


def _summary(member: type) -> str:
    return inspect.cleandoc(member.__doc__ or "").partition("\n")[0]
