"""Frames that lie back to back with no header. Their name, or a raw.txt beside them, gives the size and the type."""

import re
from functools import cached_property
from pathlib import Path

import numpy as np

from mclc.files.text import read_text
from mclc.frames.decode import NotFrames
from mclc.frames.sources import SOURCES
from mclc.frames.sources.array import Array, Header

DESCRIPTION = "raw.txt"
ADVICE = f"Save its width, height and type in a {DESCRIPTION} beside it, as in: 640x512 uint16"
_SIZE = re.compile(r"(?<!\d)([1-9]\d{0,4})\s*[x\u00d7*]\s*([1-9]\d{0,4})(?!\d)")
_TYPE = re.compile(r"(?<![a-z])(u?int(?:8|16|32)|float(?:32|64))(?!\d)")
_BIG_ENDIAN = re.compile(r"(?<![a-z])(be|big)(?![a-z])")
_HEADER_BYTES = re.compile(r"(?:header|offset)\D{0,3}(\d+)")


@SOURCES.register
class Raw(Array):
    """Raw dumps"""

    suffixes = (".raw", ".bin", ".dat")
    _has_frames_last = False

    @classmethod
    def holds_frames(cls, path: Path) -> bool:
        return _description(path) is not None

    @cached_property
    def _header(self) -> Header:
        text = _description(self.path) or ""
        size, kind, skipped = _SIZE.search(text), _TYPE.search(text), _HEADER_BYTES.search(text)
        if not (size and kind):
            raise NotFrames(f"{self.path}: a raw dump. {ADVICE}")
        width, height, offset = int(size[1]), int(size[2]), int(skipped[1]) if skipped else 0
        dtype = np.dtype(kind[1]).newbyteorder(">" if _BIG_ENDIAN.search(text) else "<")
        count, rest = divmod(self.path.stat().st_size - offset, width * height * dtype.itemsize)
        if rest or count < 1:  # with a wrong size, every frame would be garbled
            raise NotFrames(f"{self.path}: its length is no whole number of {width}x{height} frames of {kind[1]}")
        return Header((count, height, width) if count > 1 else (height, width), dtype, "C", offset)


def _description(path: Path) -> str | None:
    beside = (path.with_name(name) for name in (DESCRIPTION, DESCRIPTION.upper(), DESCRIPTION.capitalize()))
    texts = [path.stem, *(read_text(file).content for file in beside if file.is_file())]
    return next((text for text in map(str.casefold, texts) if _SIZE.search(text) and _TYPE.search(text)), None)
