"""The `mclc` command. Each subcommand's module is imported only when it is called."""

import errno
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

from mclc.cli.help import overview, short_help
from mclc.config.arguments import Arguments
from mclc.config.commands import COMMANDS
from mclc.errors import DataWarning, UserError
from mclc.support.threads import wait_gently
from mclc.wording import without_secrets


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status. A user's mistake ends in one message, without a traceback."""
    command, *words = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if command in ("-h", "--help", "--help-all"):
        print(overview())
        return 0
    if command == "--version":
        from importlib.metadata import version

        print(f"mclc {version('mclc')}")
        return 0
    if command not in COMMANDS:
        print(f"mclc: error: unknown command '{without_secrets(command)}'\n\n{overview()}", file=sys.stderr)
        return 2
    _prepare_process()
    try:
        with warnings.catch_warnings():
            _show_data_warnings_plainly()
            _run(Arguments.from_shell(command, words))
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (UserError, OSError) as error:
        print(f"mclc: error: {without_secrets(_explain(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _run(arguments: Arguments) -> None:
    if "help" in arguments.given and "help-all" not in arguments.given:
        print(short_help(arguments))
        return
    _imported(f"{__name__}.commands.{arguments.command}").main(arguments)


def _imported(name: str) -> ModuleType:
    """PyTorch makes a million objects that live to the end. Searching them for garbage slows the start and the exit."""
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _prepare_process() -> None:
    wait_gently(os.environ)
    os.environ.setdefault("PYTORCH_ENABLE_MPS_FALLBACK", "1")  # what Apple's GPUs lack then runs on the CPU
    for stream in (sys.stdout, sys.stderr):  # their code page may not hold every name
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _explain(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    return f"{text}. The disk is full; free some space, or write elsewhere" if is_full else text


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
