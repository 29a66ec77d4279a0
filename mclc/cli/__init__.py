"""The `mclc` command. Each subcommand's module is imported only when it is called."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from mclc.errors import DataWarning, UserError

COMMANDS = {
    "fit": "train a detector from clicks",
    "test": "score a detector on the test split",
    "validate": "score a detector on the frames held out of training",
    "label": "write pseudo masks and report their quality",
    "adapt": "teach the Learned labeller your outline style from a few masks",
    "annotate": "click targets in a local web page",
    "predict": "detect targets in a file or folder",
    "score": "score a folder of masks against the true ones",
    "export": "write a detector as ONNX",
    "list": "show the models, labellers and data sets",
}
USAGE = "\n".join(
    [
        "usage: mclc COMMAND [options]      (mclc COMMAND --help lists them)\n",
        "Infrared small target detection from one click per target.\n",
        *(f"  {name:10}{purpose}" for name, purpose in COMMANDS.items()),
    ]
)


def main(argv: Sequence[str] | None = None) -> int:
    command, *arguments = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if command in ("-h", "--help"):
        print(USAGE)
        return 0
    if command == "--version":
        from importlib.metadata import version

        print(f"mclc {version('mclc')}")
        return 0
    if command not in COMMANDS:
        print(f"mclc: error: unknown command '{command}'\n\n{USAGE}", file=sys.stderr)
        return 2
    try:
        with warnings.catch_warnings():
            _show_data_warnings_plainly()
            import_module(f"{__name__}.{command}").main(arguments)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (UserError, OSError) as error:
        print(f"mclc: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _show_data_warnings_plainly() -> None:
    show_others, shown = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
        if not issubclass(category, DataWarning):
            show_others(message, category, *place, **options)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"mclc: warning: {message}", file=sys.stderr)

    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = show
