"""Files that are either whole or not there, however the program ends."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Write beside `path`, then take its place. `durable` also survives a power cut, at some cost in time."""
    path = path.resolve()  # a link keeps pointing at its file
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, partial)
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the path to an OSError: a failed write, as on a full disk, does not name its file."""
    try:
        yield
    except OSError as error:
        if error.errno and (not error.filename or str(error.filename).endswith(".partial")):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses for as long as another program, such as a virus scanner, has either file open."""
    for pause in (0.05, 0.2, 1) if os.name == "nt" else ():
        try:
            partial.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    partial.replace(path)


def copy_file(source: Path, path: Path) -> None:
    """Copy atomically. Our files are replaced and never changed, so a hard link will do where there are any."""
    link = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        os.link(source, link)
        _replace(link, path)
    except OSError:
        with source.open("rb") as original, atomic_write(path) as file:
            shutil.copyfileobj(original, file)
    finally:
        link.unlink(missing_ok=True)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Write `text` with its line ends as they are, whole or not at all."""
    errors = "backslashreplace" if encoding.startswith("utf-8") else "strict"  # a file name need not be valid Unicode
    with atomic_write(path) as file:
        file.write(text.encode(encoding, errors))
