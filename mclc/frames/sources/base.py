"""The one interface behind every frame."""

import os
from datetime import datetime
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from mclc.errors import UserError, warn
from mclc.frames.byte_order import looks_swapped
from mclc.wording import counted

INDEX_DIGITS = 6


class DamagedFrame(UserError):
    """A frame in the midst of a clip that was lost or garbled. The clip has warned of it."""


class Source:
    """A file of one or more frames, read one at a time. It can be used from several threads, and be pickled."""

    suffixes: ClassVar[tuple[str, ...]]
    seeks_slowly: ClassVar[bool] = False  # whether jumping to a frame means decoding others

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def holds_frames(cls, path: Path) -> bool:
        """False for a file that has one of the suffixes, but serves another purpose."""
        return True

    @property
    def clip_length(self) -> int | None:
        """The number of frames, or None for a single picture."""
        return None

    @property
    def frame_rate(self) -> float | None:
        """In frames a second, if the file says."""
        return None

    def time(self, index: int) -> float | None:
        """Seconds since the first frame, if the file has a clock."""
        return index / self.frame_rate if self.frame_rate else None

    @property
    def started(self) -> datetime | None:
        """When its first frame was taken, if the file says."""
        return None

    @property
    def resolution(self) -> float | None:
        """Pixels to the inch, the micron or whichever unit the file is calibrated in."""
        return None

    def decode(self, index: int) -> np.ndarray:
        """(height, width) or (height, width, channels), upright and with every bit kept.

        Raises:
            UserError: The frame cannot be read.
        """
        raise NotImplementedError

    def no_data(self, index: int, pixels: np.ndarray) -> np.ndarray | None:
        """The decoded pixels that the file itself declares invalid, in their shape."""
        return None

    def is_damaged(self, index: int) -> bool:
        """Whether `decode` raises a DamagedFrame."""
        return False

    def shape(self, index: int) -> tuple[int, int]:
        """The frame's height and width, without decoding it if that can be helped."""
        height, width = self.decode(index).shape[:2]
        return height, width

    def _warn_of_damage(self, kept: int) -> None:
        warn(f"{self.path}: damaged or cut short; using the {counted(kept, 'frame')} before the damage")


class StoredFrame(NamedTuple):
    """Where one frame is."""

    source: Source
    number: int | None = None  # in a clip, from 0

    def __str__(self) -> str:
        return str(self.path) if self.number is None else f"{self.path}#{self.number}"

    @property
    def path(self) -> Path:
        return self.source.path

    def decode(self) -> np.ndarray:
        """See `Source.decode`."""
        return self.source.decode(self.number or 0)

    def read(self) -> np.ndarray:
        """As `decode`, for a frame and not a mask: swapped bytes are put right, and invalid pixels masked."""
        pixels = self.decode()
        if looks_swapped(pixels):
            where = self.path.parent if self.number is None else self.path
            warn(f"the frames in {where} were saved in the wrong byte order, and are read with their bytes swapped")
            pixels = pixels.byteswap()
        invalid = self.source.no_data(self.number or 0, pixels)
        return pixels if invalid is None else np.ma.masked_array(pixels, invalid)

    @property
    def is_damaged(self) -> bool:
        return self.source.is_damaged(self.number or 0)

    def shape(self) -> tuple[int, int]:
        """See `Source.shape`."""
        return self.source.shape(self.number or 0)

    def name(self, id_: str) -> str:
        """How tables name the frame that has this id: `sky.png`, or `clip.mp4#12`."""
        suffix = os.path.splitext(self.path.name)[1]
        return id_ + suffix if self.number is None else f"{id_.rpartition('/')[0]}{suffix}#{self.number}"


def id_in_clip(clip: str, number: int) -> str:
    """As if the clip were a folder of numbered pictures."""
    return f"{clip}/{number:0{INDEX_DIGITS}}"


def frames_of(source: Source, id_: str) -> dict[str, StoredFrame]:
    """By id, the frames of a file whose own id is `id_`."""
    length = source.clip_length
    if length is None:
        return {id_: StoredFrame(source)}
    return {id_in_clip(id_, number): StoredFrame(source, number) for number in range(length)}
