"""Arrays that are slow to make and too many to keep in memory."""

import hashlib
import io
import os
import shutil
import tempfile
import uuid
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np
from filelock import BaseFileLock, FileLock

from mclc.errors import UserError
from mclc.files.atomic import FileInUse, atomic_write

_PREFIX = "mclc-frames-"


class Scratch:
    """A temporary folder of arrays, which a loader's workers share. It goes when its owner does."""

    def __init__(self) -> None:
        _sweep()
        self.folder = Path(tempfile.gettempdir(), f"{_PREFIX}{uuid.uuid4().hex}")
        lock = FileLock(self.folder.with_suffix(".lock"), thread_local=False)  # the system frees it if we are killed
        lock.acquire()
        weakref.finalize(self, _clear_away, lock, os.getpid())

    def __contains__(self, name: str) -> bool:
        return self._path(name).exists()

    def __getitem__(self, name: str) -> np.ndarray:
        return np.load(self._path(name), mmap_mode="c")

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        content = io.BytesIO()
        np.save(content, values)  # into a file, NumPy would not say why a write has failed
        try:
            with suppress(FileInUse), atomic_write(self._path(name), durable=False) as file:  # a worker was quicker
                file.write(content.getbuffer())
        except OSError as error:
            advice = "Free some space there, or set TMPDIR to a folder on a larger disk"
            raise UserError(
                f"cannot write to the temporary folder {self.folder.parent}: {error.strerror}. {advice}"
            ) from error

    def _path(self, name: str) -> Path:
        return self.folder / f"{hashlib.sha256(name.encode(errors='replace')).hexdigest()}.npy"


def _sweep() -> None:
    """Remove the folders of runs that were killed."""
    for path in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*.lock"):
        with suppress(OSError):  # it is held, or another user's
            lock = FileLock(path, blocking=False)
            lock.acquire()
            _clear_away(lock, os.getpid())


def _clear_away(lock: BaseFileLock, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked worker
        path = Path(lock.lock_file)
        shutil.rmtree(path.with_suffix(""), ignore_errors=True)
        lock.release()
        with suppress(OSError):
            path.unlink()
