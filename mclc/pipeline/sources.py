"""Where the pipeline starts: files, a stream or an iterable become white-hot frames, each with its past."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, raise_problems, require, warn
from mclc.frames.layouts.discovery import frames_in
from mclc.frames.layouts.layout import Layout
from mclc.frames.layouts.splits import is_list
from mclc.frames.names import folder_of
from mclc.frames.pictures import Picture
from mclc.frames.sources import open_source, raw
from mclc.frames.sources.base import DamagedFrame, frames_of
from mclc.frames.video.stream import Moment
from mclc.labels.table import FILE_NAME
from mclc.motion.history import Frame, History
from mclc.motion.sequences import Reader, sequences_in
from mclc.support.patterns import expand
from mclc.support.threads import compute_threads, parallel_map
from mclc.wording import counted, some_of

LARGE_FRAME = 2**22  # pixels; such frames go one at a time, and share the cores within the network
MOST_FILE_THREADS = 8
SIZES_PROBED = 8  # frames of each clip or folder

AsPicture = Callable[[np.ndarray, str], Picture]


class Origin(NamedTuple):
    """Which frame a result is of."""

    id: str
    name: str  # as in detections.csv
    source: str  # the name of its clip, folder or stream
    moment: Moment
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]  # gives its pixels

    @property
    def sequence(self) -> str:
        return folder_of(self.id)

    @classmethod
    def in_layout(
        cls, layout: Layout, id_: str, number: int, shape: tuple[int, ...], read: Callable[[], np.ndarray]
    ) -> "Origin":
        """Of the frame with this number in its clip or folder."""
        stored = layout.images[id_]
        moment = Moment(number, None if stored.number is None else stored.source.time(stored.number))
        return cls(id_, stored.name(id_), layout.sequence_name(folder_of(id_)), moment, shape, read)


class Input(NamedTuple):
    """One frame on its way to a detector."""

    origin: Origin
    frame: Frame

    @classmethod
    def in_layout(cls, layout: Layout, id_: str, number: int, frame: Frame) -> "Input":
        return cls(Origin.in_layout(layout, id_, number, frame.pixels.shape, frame.pixels.view), frame)


class Chunk(NamedTuple):
    """A part of one sequence. It counts only the frames that the stride takes."""

    sequence: str
    start: int
    stop: int


class FileSource:
    """Frames, clips and folders, by path or pattern. What cannot be read is passed over, and reported by `check`."""

    def __init__(self, given: Sequence[str | os.PathLike[str]], as_picture: AsPicture, stride: int = 1) -> None:
        self.stride = stride
        self.name, self._as_picture = some_of(given, 3), as_picture
        paths = [Path(match).expanduser() for path in given for match in expand(os.fspath(path))]
        for path in paths:
            require(path.exists(), f"{path}: no such file or folder")
        self.layout = layout = frames_in(*paths)
        skipped = layout.unread()
        explained = {entry.partition(" (")[0] for entry in skipped}
        skipped += [file.name for file in layout.documents if file.name not in explained and not _is_expected(file)]
        if not layout.images:
            raise_problems(self.name, layout.problems)
            passed_over = f"; passed over {some_of(skipped, 10)}" if skipped else ""
            raise UserError(f"found no frames in {self.name}{passed_over}")
        if layout.masks:
            skipped.append(counted(len(layout.masks), "mask"))
        if skipped:
            warn(f"passed over in {self.name}, as no frames that mclc reads: {some_of(skipped, 10)}")

    def __len__(self) -> int:
        return sum(map(len, self.taken.values()))

    @cached_property
    def taken(self) -> dict[str, list[str]]:
        """Of each clip or folder, the frames that the stride takes."""
        return {name: ids[:: self.stride] for name, ids in self.layout.names.sequences.items()}

    @cached_property
    def clips(self) -> dict[str, list[str]]:
        """The frames of each clip, and of each folder whose pictures continue one another."""
        return sequences_in(self.layout)

    @cached_property
    def workers(self) -> int:
        """How many frames to work on at once."""
        sizes = [0]
        for ids in self.taken.values():
            for id_ in ids[:: -(-len(ids) // SIZES_PROBED)]:
                with suppress(UserError):  # reading it reports that
                    sizes.append(math.prod(self.layout.images[id_].shape()))
        return 1 if len(self) == 1 or max(sizes) > LARGE_FRAME else compute_threads()

    def inputs(self, with_past: bool) -> Iterator[Input]:
        """All frames that can be read. Stills never have a past."""
        for name, ids in self.taken.items():
            as_frame = History().add if with_past and name in self.clips else Frame.still
            numbered = self.numbered(Chunk(name, 0, len(ids)))
            pictures = parallel_map(self.try_to_read, ids, min(self.workers, MOST_FILE_THREADS), ahead=1)
            for (number, id_), picture in zip(numbered, pictures, strict=True):
                if picture:
                    yield Input.in_layout(self.layout, id_, number, as_frame(*picture))

    def inputs_of(self, chunk: Chunk) -> Iterator[Input]:
        """As `inputs`, with the past that playing the whole sequence would give them."""
        reader = Reader(lambda _: self.taken[chunk.sequence], self._read)
        for number, id_ in self.numbered(chunk):
            with suppress(UserError):
                yield Input.in_layout(self.layout, id_, number, reader.frame(id_))

    def numbered(self, chunk: Chunk) -> list[tuple[int, str]]:
        """The chunk's ids, each with its number in the whole sequence."""
        ids = self.taken[chunk.sequence]
        return [(place * self.stride, ids[place]) for place in range(chunk.start, chunk.stop)]

    def origin(self, number: int, id_: str, shape: tuple[int, ...]) -> Origin:
        """Of a frame that another process has read. Its pixels are read again if they are asked for."""
        return Origin.in_layout(self.layout, id_, number, shape, lambda: self._read(id_).pixels)

    def check(self) -> None:
        """Raise one UserError for all that could not be read."""
        raise_problems(f"{self.name} (the other frames are done)", list(dict.fromkeys(self.layout.problems)))

    def _read(self, id_: str) -> Picture:
        stored = self.layout.images[id_]
        return self._as_picture(stored.read(), str(stored))

    def try_to_read(self, id_: str) -> Picture | None:
        """If it cannot be read, that is noted for `check`."""
        try:
            return self._read(id_)
        except DamagedFrame:
            return None
        except UserError as error:
            self.layout.problems.append(str(error))
            return None


def _is_expected(path: Path) -> bool:
    """Files that mclc itself expects beside frames."""
    return path.name.casefold() in (FILE_NAME, raw.DESCRIPTION) or is_list(path)


def iterable_source(frames: Iterable[Any], as_picture: AsPicture, with_past: bool, stride: int = 1) -> Iterator[Input]:
    """Arrays, PIL images or paths, as one sequence. Nothing is read ahead, so it may be live."""
    if isinstance(frames, np.ndarray) and (frames.ndim == 2 or (frames.ndim == 3 and frames.shape[2] <= 4)):
        frames = [frames]
    named = islice(enumerate(pair for item in frames for pair in _arrays(item)), 0, None, stride)
    return _one_sequence(((Moment(number), name, array) for number, (name, array) in named), "", as_picture, with_past)


def live_source(
    frames: Iterable[tuple[Moment, np.ndarray]], name: str, as_picture: AsPicture, with_past: bool
) -> Iterator[Input]:
    """One of a stream's connections."""
    return _one_sequence(((moment, "", array) for moment, array in frames), name, as_picture, with_past)


def _one_sequence(
    frames: Iterable[tuple[Moment, str, np.ndarray]], source: str, as_picture: AsPicture, with_past: bool
) -> Iterator[Input]:
    history = History()
    for moment, name, array in frames:
        try:
            pixels, blind = as_picture(array, name or "the frame")  # without its number, a warning comes only once
        except UserError as error:
            raise UserError(f"frame {moment.number}: {error}") from error
        pixels = pixels.copy()  # a driver may fill its buffer again
        origin = Origin(str(moment.number), name or str(moment.number), source, moment, pixels.shape, pixels.view)
        yield Input(origin, (history.add if with_past else Frame.still)(pixels, blind))


def _arrays(item: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(item, str | os.PathLike):
        yield from ((str(stored), stored.read()) for stored in frames_of(open_source(Path(item)), "").values())
    else:
        yield "", np.asanyarray(item)
