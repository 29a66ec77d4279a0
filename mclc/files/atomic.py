"""Files that are either whole or not there, however the program ends."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from mclc.errors import warn

PAUSES = (0.05, 0.2, 1) if os.name == "nt" else ()  # a virus scanner lets go within these seconds


class FileInUse(PermissionError):
    """Windows replaces no file that another program has open."""

    def __init__(self, path: Path) -> None:
        advice = "open in another program, such as Excel, or read-only. Close it there, and try again"
        super().__init__(errno.EACCES, advice, str(path))


@contextmanager
def atomic_write(path: Path, durable: bool = True, or_beside: bool = False) -> Iterator[BinaryIO]:
    """Write beside `path`, then take its place.

    Args:
        path: The file.
        durable: Also survive a power cut, at some cost in time.
        or_beside: If the file is in use, take a numbered name and warn. For results that took long to make.
    """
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
        except FileInUse:
            if not or_beside:
                raise
            _keep_beside(partial, path)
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
    for pause in (*PAUSES, 0):
        try:
            partial.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    raise FileInUse(path)


def _keep_beside(partial: Path, path: Path) -> None:
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    free = next(name for name in names if not name.exists())
    _replace(partial, free)
    warn(f"{path} is open in another program, such as Excel, and stays as it was. The new one is {free.name}")


def move_all(source: Path, folder: Path) -> None:
    """Each file below `source` takes its place below `folder`. Those at the top come last."""
    files = [path for path in source.rglob("*") if path.is_file() and path.suffix != ".partial"]
    for path in sorted(files, key=lambda path: path.parent == source):
        target = (folder / path.relative_to(source)).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _replace(path, target)
        except FileInUse:
            _keep_beside(path, target)
        except OSError as error:
            if error.errno != errno.EXDEV:  # a link to another disk
                raise
            copy_file(path, target)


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


def write_text(path: Path, text: str, encoding: str = "utf-8", or_beside: bool = False) -> None:
    """Write `text` with its line ends as they are, whole or not at all."""
    errors = "backslashreplace" if encoding.startswith("utf-8") else "strict"  # a file name need not be valid Unicode
    with atomic_write(path, or_beside=or_beside) as file:
        file.write(text.encode(encoding, errors))
