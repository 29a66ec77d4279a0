"""What the user is told when the input, not the program, is at fault."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

MOST_PROBLEMS_SHOWN = 200


class UserError(Exception):
    """A mistake the user can mend. The command line prints it without a traceback."""


class DataWarning(UserWarning):
    """Something odd that was worked around."""


def raise_problems(heading: str, problems: Sequence[str]) -> None:
    """Report every problem at once, so that one round of mending is enough."""
    if not problems:
        return
    lines = [_printable(problem) for problem in problems[:MOST_PROBLEMS_SHOWN]]
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more")
    count = "1 problem" if len(problems) == 1 else f"{len(problems)} problems"
    raise UserError("\n  ".join([f"{count} in {heading}:", *lines]))


def _printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def require(condition: object, message: str) -> None:
    if not condition:
        raise UserError(message)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UserError(
            f"this needs the '{extra}' extra ({error}). In a clone of mclc, run: pip install '.[{extra}]'"
        ) from error
