"""Pseudo masks on disk, one small file a frame, named by everything that decides the mask."""

import gzip
import hashlib
import json
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.core.clicks import Click
from mclc.files.atomic import FileInUse, atomic_write

FORMAT_VERSION = 1


class Doubt(NamedTuple):
    """A click whose mask may be wrong, and why."""

    x: int
    y: int
    reasons: list[str]


class Entry(NamedTuple):
    """What is kept of one frame."""

    mask: np.ndarray
    doubts: list[Doubt]


class MaskCache:
    """Pseudo masks on disk, a file for each frame.

    Args:
        folder: The cache's root.
        settings: All that decides a mask, but for the frame and its clicks.
    """

    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self.folder = folder / f"masks-v{FORMAT_VERSION}"
        self.settings = json.dumps(settings, sort_keys=True)

    def key(self, pixels: np.ndarray, clicks: Sequence[Click]) -> str:
        """A hash of the settings, the frame's content and its clicks in any order."""
        described = [
            self.settings,
            pixels.shape,
            pixels.dtype.str,
            sorted(map(_described, clicks)),
        ]
        digest = hashlib.sha256(json.dumps(described).encode())
        digest.update(np.ascontiguousarray(pixels).data)
        return digest.hexdigest()

    def load(self, key: str) -> Entry | None:
        """None for a missing or damaged entry. gzip's checksum notices the damage."""
        try:
            stored = json.loads(gzip.decompress(self._path(key).read_bytes()))
            if (stored["format"], stored["key"]) != (FORMAT_VERSION, key):
                return None
            mask = np.zeros(stored["shape"], dtype=bool)
            mask.flat[stored["pixels"]] = True
            return Entry(mask, [Doubt(*doubt) for doubt in stored["doubts"]])
        except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError):
            return None

    def save(self, key: str, entry: Entry) -> None:
        """Write an entry, whole or not at all."""
        stored = {
            "format": FORMAT_VERSION,
            "key": key,
            "shape": entry.mask.shape,
            "pixels": np.flatnonzero(entry.mask).tolist(),
            "doubts": entry.doubts,
        }
        # Another process may be reading the same entry.
        with suppress(FileInUse), atomic_write(self._path(key), durable=False) as file:
            file.write(gzip.compress(json.dumps(stored).encode(), compresslevel=1))

    def _path(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.json.gz"


def _described(click: Click) -> str:
    return json.dumps([click.x, click.y, click.size, click.box, click.points, click.outline])
