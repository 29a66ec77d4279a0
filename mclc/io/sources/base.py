"""The one interface behind every frame."""

import os
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from mclc.errors import UserError, warn
from mclc.wording import counted

INDEX_DIGITS = 6


class NotFrames(UserError):
    """A file with a frame's suffix that holds something else, or needs an extra. A folder may well have such."""


class Source:
    """A file of one or more frames, read one at a time. It can be used from several threads, and be pickled."""

    suffixes: ClassVar[tuple[str, ...]]
    seeks_slowly: ClassVar[bool] = False  # whether jumping to a frame means decoding others

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def clip_length(self) -> int | None:
        """The number of frames, or None for a single picture."""
        return None

    @property
    def frame_rate(self) -> float | None:
        """In frames a second, if the file says."""
        return None

    def decode(self, index: int) -> np.ndarray:
        """(height, width) or (height, width, channels), upright and with every bit kept.

        Raises:
            UserError: The frame cannot be read.
        """
        raise NotImplementedError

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
