"""Files that are either whole or not there, however the program ends."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path`, then take its place. `durable` also survives a power cut, at some cost in time."""
    path = path.resolve()  # a link keeps pointing at its file
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    errors = "backslashreplace" if encoding.startswith("utf-8") else "strict"  # a file name need not be valid Unicode
    with atomic_write(path) as file:
        file.write(text.encode(encoding, errors))
