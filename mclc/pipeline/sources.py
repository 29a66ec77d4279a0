"""The start of the chain: a file, a folder or an iterable becomes white-hot frames, each with its past."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, raise_problems, require, warn
from mclc.frames.layouts.discovery import frames_in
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
STUCK_AFTER = 12  # frames of a scene

AsPicture = Callable[[np.ndarray, str], Picture]


class Origin(NamedTuple):
    """Which frame a result is of."""

    id: str
    name: str  # as in detections.csv
    read: Callable[[], np.ndarray]  # gives its pixels again, so that nobody has to keep them
    moment: Moment


class Input(NamedTuple):
    """One frame on its way to a detector."""

    origin: Origin
    frame: Frame


class Stretch(NamedTuple):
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

    def batches(self, motion: bool, tracking: bool) -> Iterator[tuple[int, Iterator[Input]]]:
        """Runs of frames, each with the number of threads that suits their size."""
        for name, ids in self.taken.items():
            with_past = History().add if tracking or (motion and name in self.clips) else Frame.still
            numbered = self.numbered(Stretch(name, 0, len(ids)))
            for threads, alike in groupby(numbered, lambda pair: self.threads(pair[1])):
                yield threads, self._inputs(alike, with_past, min(threads, MOST_FILE_THREADS))

    def numbered(self, stretch: Stretch) -> list[tuple[int, str]]:
        """The stretch's ids, each with its number in the whole sequence."""
        ids = self.taken[stretch.sequence]
        return [(place * self.stride, ids[place]) for place in range(stretch.start, stretch.stop)]

    def frames_of(self, stretch: Stretch) -> Iterator[tuple[str, Frame]]:
        """Those that can be read, with the past that playing the whole sequence would give them."""
        reader = Reader(lambda _: self.taken[stretch.sequence], self._read)
        for _, id_ in self.numbered(stretch):
            try:
                frame = reader.frame(id_)
            except UserError:
                continue
            _warn_of_stuck_pixels(frame, self.layout.sequence_name(stretch.sequence))
            yield id_, frame

    def origin(self, number: int, id_: str) -> Origin:
        """Of the frame with this number in its sequence."""
        stored = self.layout.images[id_]
        rate = stored.source.frame_rate
        return Origin(id_, stored.name(id_), partial(self._pixels, id_), Moment(number, rate and number / rate))

    def threads(self, id_: str) -> int:
        """How many frames of this one's size to work on at once."""
        try:
            height, width = self.layout.images[id_].shape()
        except UserError:  # reading it reports that
            return 1
        return 1 if len(self.layout.images) == 1 or height * width > LARGE_FRAME else compute_threads()

    def check(self) -> None:
        """Raise one UserError for all that could not be read."""
        raise_problems(f"{self.name} (the other frames are done)", list(dict.fromkeys(self.layout.problems)))

    def _inputs(
        self, numbered: Iterable[tuple[int, str]], with_past: Callable[..., Frame], threads: int
    ) -> Iterator[Input]:
        for (number, id_), picture in parallel_map(
            lambda pair: (pair, self.try_to_read(pair[1])), numbered, threads, ahead=1
        ):
            if picture is None:
                continue
            frame = with_past(*picture)
            _warn_of_stuck_pixels(frame, self.layout.sequence_name(folder_of(id_)))
            yield Input(self.origin(number, id_), frame)

    def _read(self, id_: str) -> Picture:
        stored = self.layout.images[id_]
        return self._as_picture(stored.read(), str(stored))

    def _pixels(self, id_: str) -> np.ndarray:
        return self._read(id_).pixels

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


def live_source(frames: Iterable[tuple[Moment, np.ndarray]], as_picture: AsPicture, with_past: bool) -> Iterator[Input]:
    """One of a stream's connections."""
    return _one_sequence(((moment, "", array) for moment, array in frames), as_picture, with_past)


def _one_sequence(
    frames: Iterable[tuple[Moment, str, np.ndarray]], as_picture: AsPicture, with_past: bool
) -> Iterator[Input]:
    history = History()
    for moment, name, array in frames:
        try:
            pixels, blind = as_picture(array, name or "the frame")  # without its number, a warning comes only once
        except UserError as error:
            raise UserError(f"frame {moment.number}: {error}") from error
        pixels = pixels.copy()  # a driver may fill its buffer again
        frame = (history.add if with_past else Frame.still)(pixels, blind)
        _warn_of_stuck_pixels(frame, "the camera")
        yield Input(Origin(str(moment.number), name or str(moment.number), pixels.view, moment), frame)


def _arrays(item: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(item, str | os.PathLike):
        yield from ((str(stored), stored.read()) for stored in frames_of(open_source(Path(item)), "").values())
    else:
        yield "", np.asanyarray(item)


def _warn_of_stuck_pixels(frame: Frame, source: str) -> None:
    """Stuck pixels show only once the camera has moved, so the first frames may have false alarms on them."""
    if frame.history != STUCK_AFTER:
        return
    brightest = np.percentile(frame.pixels, 99.9)
    if glaring := [f"{x},{y}" for y, x in frame.stuck_pixels() if frame.pixels[y, x] >= brightest]:
        warn(f"{source} has a stuck pixel at x,y = {some_of(glaring)}; a detection there is no target")
