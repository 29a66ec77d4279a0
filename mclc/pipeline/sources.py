"""Where the pipeline starts: files, a stream or an iterable become white-hot frames, each with its past."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, raise_problems, require, warn
from mclc.frames.layouts.discovery import frames_in
from mclc.frames.layouts.layout import Layout
from mclc.frames.layouts.splits import is_list
from mclc.frames.markers import warn_of_markers
from mclc.frames.names import folder_of
from mclc.frames.pictures import Picture
from mclc.frames.sources import open_source, raw
from mclc.frames.sources.base import DamagedFrame, frames_of
from mclc.frames.video.stream import Moment, Stream
from mclc.labels.table import FILE_NAME
from mclc.motion.history import Frame, History
from mclc.motion.sequences import Reader, is_sequence
from mclc.pipeline.recordings import Selection, recordings_in
from mclc.support.patterns import expand
from mclc.support.threads import compute_threads, parallel_map
from mclc.wording import counted, some_of

LARGE_FRAME = 2**22  # pixels; such frames go one at a time, and share the cores within the network
MOST_FILE_THREADS = 8
RUN = 16  # frames that may share a batch. Every chunk starts at a multiple of it
SIZES_PROBED = 8  # frames of each clip or folder
MARKERS_PROBED, MARKERS_EVERY = 4, 1000  # recordings; and frames of a stream

AsPicture = Callable[[np.ndarray, str], Picture]


class Origin(NamedTuple):
    """Which frame a result is of."""

    id: str
    name: str  # as in detections.csv
    source: str  # the name of its clip, folder or stream
    moment: Moment
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]  # gives its pixels
    sequence: str = ""  # what it is tracked with
    began: datetime | None = None  # the time of its source's first frame

    @classmethod
    def in_layout(
        cls, layout: Layout, id_: str, number: int, shape: tuple[int, ...], read: Callable[[], np.ndarray]
    ) -> "Origin":
        """Of the frame with this number in its clip or folder."""
        stored, sequence = layout.images[id_], folder_of(id_)
        moment = Moment(number, None if stored.number is None else stored.source.time(stored.number))
        return cls(id_, stored.name(id_), layout.sequence_name(sequence), moment, shape, read, sequence)


class Input(NamedTuple):
    """One frame on its way to a detector."""

    origin: Origin
    frame: Frame

    @classmethod
    def in_layout(cls, layout: Layout, id_: str, number: int, frame: Frame) -> "Input":
        return cls(Origin.in_layout(layout, id_, number, frame.pixels.shape, frame.pixels.view), frame)


class Chunk(NamedTuple):
    """A part of one sequence. It counts only the frames that the selection takes."""

    sequence: str
    start: int
    stop: int


class FileSource:
    """Frames, clips and folders, by path or pattern. What cannot be read is passed over, and reported by `check`."""

    def __init__(
        self, given: Sequence[str | os.PathLike[str]], as_picture: AsPicture, selection: Selection | None = None
    ) -> None:
        self.selection = selection or Selection()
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
        self.recordings = recordings_in(layout, self.selection)
        parts = {name: each.between(self.selection.start, self.selection.end) for name, each in self.recordings.items()}
        self._numbers = {name: numbers[:: self.selection.stride] for name, numbers in parts.items() if numbers}
        require(self._numbers, f"no frame of {self.name} lies between --start and --end")
        self.remaining = [Chunk(name, 0, len(numbers)) for name, numbers in self._numbers.items()]
        self._look_for_markers()

    def _look_for_markers(self) -> None:
        for name, numbers in islice(self._numbers.items(), MARKERS_PROBED):
            recording = self.recordings[name]
            for id_ in {recording.ids[numbers[0]], recording.ids[numbers[len(numbers) // 2]]}:
                with suppress(UserError):  # reading it later reports that
                    if math.prod(self.layout.images[id_].shape()) <= LARGE_FRAME:
                        warn_of_markers(self._read(id_).pixels, recording.name or self.name)

    def __len__(self) -> int:
        """The frames that are yet to be searched."""
        return sum(chunk.stop - chunk.start for chunk in self.remaining)

    @cached_property
    def taken(self) -> dict[str, list[str]]:
        """Of each recording, the frames that the selection takes."""
        return {name: [self.recordings[name].ids[at] for at in numbers] for name, numbers in self._numbers.items()}

    def go_on_after(self, sequence: str, number: int) -> None:
        """Leave out the runs before the frame that follows this one."""
        own, *later = dropwhile(lambda chunk: chunk.sequence != sequence, self.remaining)
        start = self._numbers[sequence].index(number) + 1
        self.remaining = [own._replace(start=start - start % RUN), *later] if start < own.stop else later

    @cached_property
    def clips(self) -> set[str]:
        """The recordings that are clips, or folders whose pictures continue one another."""
        return {
            name for name, each in self.recordings.items() if self.selection.join or is_sequence(self.layout, each.ids)
        }

    @property
    def workers(self) -> int:
        """How many frames to work on at once."""
        return compute_threads() if self.are_small and len(self) > 1 else 1

    @cached_property
    def are_small(self) -> bool:
        """Whether several frames fit into the memory at once."""
        sizes = [0]
        for ids in self.taken.values():
            for id_ in ids[:: -(-len(ids) // SIZES_PROBED)]:
                with suppress(UserError):  # reading it reports that
                    sizes.append(math.prod(self.layout.images[id_].shape()))
        return max(sizes) <= LARGE_FRAME

    def inputs(self, with_past: bool) -> Iterator[Input]:
        """All remaining frames that can be read. Stills never have a past."""
        for chunk in self.remaining:
            if chunk.start:
                yield from self.inputs_of(chunk, with_past)
                continue
            history = History() if with_past and chunk.sequence in self.clips else None
            ids = self.taken[chunk.sequence]
            pictures = parallel_map(self.try_to_read, ids, min(self.workers, MOST_FILE_THREADS), ahead=1)
            for place, ((number, _), picture) in enumerate(zip(self.numbered(chunk), pictures, strict=True)):
                if picture:
                    frame = history.add(*picture, place) if history else Frame.still(*picture)
                    yield self._input(chunk.sequence, number, frame)

    def inputs_of(self, chunk: Chunk, with_past: bool) -> Iterator[Input]:
        """As `inputs`, with the past that playing the whole sequence would give them."""
        sequence = self.taken[chunk.sequence] if with_past and chunk.sequence in self.clips else []
        reader = Reader(lambda _: sequence, self._read)
        for number, id_ in self.numbered(chunk):
            try:
                frame = reader.frame(id_)
            except UserError:
                self.try_to_read(id_)
            else:
                yield self._input(chunk.sequence, number, frame)

    def numbered(self, chunk: Chunk) -> Iterator[tuple[int, str]]:
        """The chunk's ids, each with its number in the whole recording."""
        ids = self.recordings[chunk.sequence].ids
        return ((number, ids[number]) for number in self._numbers[chunk.sequence][chunk.start : chunk.stop])

    def origin(self, sequence: str, number: int, shape: tuple[int, ...]) -> Origin:
        """Its pixels are read if they are asked for."""
        recording = self.recordings[sequence]
        id_, moment = recording.ids[number], recording.moment(number)
        name = self.layout.images[id_].name(id_)
        return Origin(
            id_, name, recording.name, moment, shape, lambda: self._read(id_).pixels, sequence, recording.clock
        )

    def _input(self, sequence: str, number: int, frame: Frame) -> Input:
        return Input(self.origin(sequence, number, frame.pixels.shape)._replace(read=frame.pixels.view), frame)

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
    return _one_sequence(((Moment(number), name, array) for number, (name, array) in named), as_picture, with_past)


def live_source(
    frames: Iterable[tuple[Moment, np.ndarray]], stream: Stream, as_picture: AsPicture, with_past: bool
) -> Iterator[Input]:
    """One of a stream's connections."""
    inputs = _one_sequence(((moment, "", array) for moment, array in frames), as_picture, with_past)
    return (Input(origin._replace(source=stream.name, began=stream.began), frame) for origin, frame in inputs)


def _one_sequence(
    frames: Iterable[tuple[Moment, str, np.ndarray]], as_picture: AsPicture, with_past: bool
) -> Iterator[Input]:
    history = History()
    for count, (moment, name, array) in enumerate(frames):
        try:
            pixels, blind = as_picture(array, name or "the frame")  # without its number, a warning comes only once
        except UserError as error:
            raise UserError(f"frame {moment.number}: {error}") from error
        if not count % MARKERS_EVERY and pixels.size <= LARGE_FRAME:
            warn_of_markers(pixels, "the picture")
        pixels = pixels.copy()  # a driver may fill its buffer again
        origin = Origin(str(moment.number), name or str(moment.number), "", moment, pixels.shape, pixels.view)
        yield Input(origin, (history.add if with_past else Frame.still)(pixels, blind))


def _arrays(item: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(item, str | os.PathLike):
        yield from ((str(stored), stored.read()) for stored in frames_of(open_source(Path(item)), "").values())
    else:
        yield "", np.asanyarray(item)
