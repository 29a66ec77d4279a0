"""Text files in whatever encoding they were saved."""

import locale
import unicodedata
from pathlib import Path
from typing import NamedTuple

from mclc.errors import UserError, require

_WITH_MARK = {"utf-8": "utf-8-sig"} | {f"utf-{bits}{end}": f"utf-{bits}" for bits in (16, 32) for end in ("le", "be")}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Text(NamedTuple):
    """A file's text, and the encoding to write it back in."""

    content: str
    encoding: str


def read_text(path: Path) -> Text:
    """Excel and Notepad save in the machine's own code page, so that is tried before any is guessed."""
    from bs4 import UnicodeDammit  # slow to import, and most commands read no text

    try:
        raw = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    decoded = UnicodeDammit(raw, user_encodings=["utf-8", locale.getencoding()])
    content, encoding = (decoded.unicode_markup or "").rstrip("\0\x1a"), decoded.original_encoding or "utf-8"
    require("\0" not in content, f"{path}: not readable as text; save it as UTF-8")
    return Text(content, _WITH_MARK[encoding] if decoded.detector.sniffed_encoding else encoding)


def tidy(value: str) -> str:
    """Without the padding and invisible characters that pasting leaves, and in one Unicode form."""
    return unicodedata.normalize("NFC", value).translate(dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))).strip()


def listed(text: str) -> list[str]:
    """`a,b`, also in brackets or quotes, as a list would be written."""
    names = (part.strip().strip("'\"") for part in text.strip("[]").split(","))
    return list(filter(None, names))


def as_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """The reverse of `as_cell`."""
    return cell[1:] if as_cell(cell[1:]) == cell else cell
