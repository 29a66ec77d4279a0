"""Text files in whatever encoding they were saved."""

import codecs
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mclc.errors import UserError, require

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "gb18030",
    "cp1252",
    "cp932",
    "cp950",
    "cp949",
    "cp1251",
    "cp1250",
    "mac_roman",
    "cp850",
    "cp866",
    "cp1253",
    "cp1254",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Text(NamedTuple):
    """A file's text, and the encoding to write it back in."""

    content: str
    encoding: str


def read_text(path: Path, recognised: Callable[[str], int] = lambda text: 0) -> Text:
    """Bytes cannot tell one legacy code page from another, but frame names can.

    `recognised` counts the frames that a reading names, and the reading that names most wins.
    """
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from error
    marked = next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), None)
    if marked is None and raw[:64].count(0) > len(raw[:64]) // 4:
        marked = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    readings = _readings(raw, (marked or "utf-8",))
    if not (readings or marked):
        readings = _readings(raw, _CODE_PAGES)
    require(readings, f"{path}: not readable as text; save it as UTF-8")
    return readings[0] if len(readings) == 1 else max(readings, key=lambda text: recognised(text.content))


def _readings(raw: bytes, encodings: tuple[str, ...]) -> list[Text]:
    readings = []
    for encoding in encodings:
        try:
            content = raw.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in content:
            readings.append(Text(content, encoding))
    return readings


def tidy(value: str) -> str:
    """Without the padding and invisible characters that pasting leaves, and in one Unicode form."""
    return unicodedata.normalize("NFC", value).translate(dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))).strip()


def as_cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
