"""What the user is told when the input, not the program, is at fault."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from mclc.wording import counted, printable

MOST_PROBLEMS_SHOWN = 200


class UserError(Exception):
    """A mistake the user can mend. The command line prints it without a traceback."""


class DataWarning(UserWarning):
    """Something odd that was worked around."""


def raise_problems(heading: str, problems: Sequence[str]) -> None:
    """Report every problem at once, so that one round of mending is enough."""
    if not problems:
        return
    lines = [printable(problem) for problem in problems[:MOST_PROBLEMS_SHOWN]]
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more")
    raise UserError("\n  ".join([f"{counted(len(problems), 'problem')} in {heading}:", *lines]))


def require(condition: object, message: str) -> None:
    """Raise a UserError with `message` unless `condition` holds."""
    if not condition:
        raise UserError(message)


def warn(message: str) -> None:
    """Tell the user of something odd. The command line shows each message once."""
    warnings.warn(message, DataWarning, stacklevel=2)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UserError(
            f"this needs the '{extra}' extra ({error}). In a clone of mclc, run: pip install \".[{extra}]\""
        ) from error
