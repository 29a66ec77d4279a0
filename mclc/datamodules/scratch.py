"""Arrays that are slow to make and too many to keep in memory."""

import hashlib
import os
import shutil
import tempfile
import uuid
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np

from mclc.files.atomic import FileInUse, atomic_write


class Scratch:
    """A temporary folder of arrays, which a loader's workers share. It goes when its owner does."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.gettempdir(), f"mclc-frames-{uuid.uuid4().hex}")
        weakref.finalize(self, _clear_away, self.folder, os.getpid())

    def __contains__(self, name: str) -> bool:
        return self._path(name).exists()

    def __getitem__(self, name: str) -> np.ndarray:
        return np.load(self._path(name), mmap_mode="c")

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        # Another worker may have been quicker.
        with suppress(FileInUse), atomic_write(self._path(name), durable=False) as file:
            np.save(file, values)

    def _path(self, name: str) -> Path:
        return self.folder / f"{hashlib.sha256(name.encode(errors='replace')).hexdigest()}.npy"


def _clear_away(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked worker
        shutil.rmtree(folder, ignore_errors=True)
