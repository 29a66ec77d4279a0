"""Numbers, lists and commands, as messages show them."""

import re
import shlex
import sys
from collections.abc import Iterable, Sequence


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Such as "1 frame" or "2 frames"."""
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    shown = printable(", ".join(map(str, names[:most])))
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def as_text(rows: Sequence[Sequence[str]], labels: int = 0) -> str:
    """Aligned columns: the first `labels` to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligners = [str.ljust] * labels + [str.rjust] * (len(widths) - labels)

    def line(row: Sequence[str]) -> str:
        return "   ".join(align(cell, width) for align, cell, width in zip(aligners, row, widths, strict=True))

    return "\n".join(map(line, rows))


def without_secrets(text: str) -> str:
    """Each URL in the text without its user and password, wherever a camera's maker has put them."""
    text = re.sub(r"(?i)\b([a-z][a-z0-9+]+://)[^\n]*@", r"\1", text)
    return re.sub(r"(?i)(://\S*?(?:pass\w*|pwd|pas|secret|token|key|auth)=)\S*", r"\1***", text)


def duration(seconds: float) -> str:
    """In the unit that people would choose."""
    for unit, length, up_to in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48)):
        if seconds / length < up_to:
            return f"{seconds / length:.{1 if unit == 'h' else 0}f} {unit}"
    return f"{seconds / 86400:.0f} days"


def command(*words: object) -> str:
    """A line that can be pasted into this system's shell."""
    quote = _quote_for_cmd if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _quote_for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w./\\:+-]+", word):
        return word
    # Backslashes before a quote would escape it, and % is expanded even inside quotes.
    pieces = [re.sub(r"(\\+)$", r"\1\1", piece) for piece in word.replace('"', '""').split("%")]
    return "^%".join(f'"{piece}"' for piece in pieces)
