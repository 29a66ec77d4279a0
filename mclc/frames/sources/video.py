"""Video, through PyAV."""

import gc
import hashlib
import json
import multiprocessing
import os
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from mclc.errors import import_extra, warn
from mclc.files.atomic import write_text
from mclc.frames.decode import reading
from mclc.frames.sources import SOURCES, Source
from mclc.frames.sources.base import DamagedFrame
from mclc.frames.video.containers import Decoded, choose_stream, decoded, open_container
from mclc.frames.video.index import Index, read_through
from mclc.frames.video.pixels import is_grey, pixels_of
from mclc.support.places import cache_folder
from mclc.wording import counted, some_of

INDEX_VERSION = 2
INDEX_KEPT_FROM = 2**24  # bytes; a smaller clip is quickly read through again
FRAMES_KEPT = 12  # so that threads which ask slightly out of turn cause no seeking
OPEN_CLIPS = 6


@SOURCES.register
class Video(Source):
    """Video in any format that FFmpeg reads"""

    suffixes = (
        *(".mp4", ".avi", ".mov", ".mkv", ".webm", ".m4v", ".mpg", ".mpeg", ".wmv", ".ts", ".mts", ".m2ts", ".nut"),
        *(".flv", ".apng", ".y4m", ".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg"),
    )
    seeks_slowly = True

    @cached_property
    def stream(self) -> int:
        """Which of the file's video streams is read."""
        return choose_stream(self.path)

    @cached_property
    def index(self) -> Index:
        """Kept in the cache for a large clip."""
        stat = self.path.stat()
        identity = (self.path.resolve(), stat.st_size, stat.st_mtime_ns, *([self.stream] if self.stream else []))
        stored = (
            cache_folder() / f"clips-v{INDEX_VERSION}" / f"{hashlib.sha256(repr(identity).encode()).hexdigest()}.json"
        )
        if not (index := Index.load(stored)):
            index = read_through(self.path, self.stream)
            if stat.st_size >= INDEX_KEPT_FROM:
                write_text(stored, json.dumps(index._asdict()))
        if index.garbled:
            stretches = some_of(f"#{first} to #{last}" for first, last in index.garbled)
            lost = counted(sum(last - first + 1 for first, last in index.garbled), "frame")
            warn(f"{self.path}: packets are lost or damaged, so {lost} cannot be used: {stretches}")
        if index.is_damaged:
            self._warn_of_damage(len(index.times))
        return index

    @property
    def clip_length(self) -> int:
        return len(self.index.times)

    @property
    def frame_rate(self) -> float | None:
        return self.index.rate

    @cached_property
    def started(self) -> datetime | None:
        with open_container(self.path) as container:
            tags = container.streams.video[self.stream].metadata | container.metadata
        with suppress(ValueError):
            tagged = datetime.fromisoformat({key.lower(): text for key, text in tags.items()}.get("creation_time", ""))
            if tagged.year > 1980:  # a clock that was never set starts in 1904, 1970 or 1980
                return tagged if tagged.tzinfo else tagged.replace(tzinfo=UTC)
        return None

    def time(self, index: int) -> float | None:
        return float(self._seconds[index]) if self.frame_rate else None

    @cached_property
    def _seconds(self) -> np.ndarray:
        """By the time stamps, which show the frames that a recorder has missed. Where they fail, by the rate."""
        steps = np.diff(np.array(self.index.times, float)) * self.index.time_base
        return np.cumsum([0, *np.where(steps > 0, steps, 1 / (self.frame_rate or 1))])

    def is_damaged(self, index: int) -> bool:
        return any(first <= index <= last for first, last in self.index.garbled)

    def decode(self, index: int) -> np.ndarray:
        if self.is_damaged(index):
            raise DamagedFrame(f"{self.path}#{index}: lost or damaged")
        with reading(self.path):
            return _players(os.getpid())(self).pixels(index)

    def shape(self, index: int) -> tuple[int, int]:
        return self._shape

    @cached_property
    def _shape(self) -> tuple[int, int]:
        return super().shape(self.clip_length - 1 if self.is_damaged(0) else 0)


class _Player:
    """An open clip. It plays on where that is nearer than the last key frame."""

    def __init__(self, video: Video) -> None:
        self.video, self.index = video, video.index
        times = self.index.times
        self._numbers = {time: number for number, time in enumerate(times)}
        self._can_seek = None not in self._numbers and len(self._numbers) == len(times)
        self._lock = threading.Lock()
        self._converter = import_extra("av.video.reformatter", "video").VideoReformatter()  # not PyAV's shared one
        self._recent: OrderedDict[int, Any] = OrderedDict()
        self._frames: Iterator[Decoded]
        self._next: int  # the number of the frame that they give next
        self._rewind()

    def pixels(self, wanted: int) -> np.ndarray:
        with self._lock:
            frame = self._frame(wanted)
            if frame.interlaced_frame:
                warn(
                    f"{self.video.path} is interlaced, so only the first field of each frame is read. "
                    "To have both, convert it with: ffmpeg -i FILE -vf yadif=1 -c:v ffv1 fields.mkv"
                )
            is_deep = frame.format.components[0].bits > 8  # then grey and colour differ in scale, so one must hold
            return pixels_of(frame, self._converter, self._is_mostly_grey if is_deep else is_grey(frame))

    @cached_property
    def _is_mostly_grey(self) -> bool:
        last = len(self.index.times) - 1
        probes = [is_grey(frame) for number in (0, last // 2, last) if (frame := self._frame(number))]
        return 2 * sum(probes) > len(probes)

    def _frame(self, wanted: int) -> Any:
        if wanted not in self._recent:
            self._play_to(wanted)
        return self._recent[wanted]

    def _play_to(self, wanted: int) -> None:
        key_frame = self.index.key_frames[bisect_right(self.index.key_frames, wanted) - 1]
        is_in_reach = key_frame <= self._next <= wanted
        if not is_in_reach and not self._seek(key_frame) and self._next > wanted:
            self._rewind()
        while wanted not in self._recent:
            self._keep(next(self._frames).frame)

    def _seek(self, key_frame: int) -> bool:
        if not self._can_seek or not key_frame:
            return False
        if not self._next:  # the first packet may bring what all need, such as a palette
            self._keep(next(self._frames).frame)
        stream = self._container.streams.video[self.video.stream]
        with suppress(import_extra("av", "video").FFmpegError):
            self._container.seek(self.index.times[key_frame], stream=stream)
            self._frames = decoded(self._container, stream)
            for frame, time, _ in self._frames:
                number = self._numbers.get(time)
                if number is None or number > key_frame:
                    break
                if number == key_frame:
                    self._next = number
                    self._keep(frame)
                    return True
        self._can_seek = False  # some containers land elsewhere; then only playing from the start is exact
        self._rewind()
        return False

    def _keep(self, frame: Any) -> None:
        self._recent[self._next] = frame
        self._recent.move_to_end(self._next)
        self._next += 1
        if len(self._recent) > FRAMES_KEPT:
            self._recent.popitem(last=False)

    def _rewind(self) -> None:
        self._container = open_container(self.video.path)
        stream = self._container.streams.video[self.video.stream]
        if multiprocessing.parent_process():  # the other cores have workers of their own
            stream.codec_context.thread_count = 1
        self._frames, self._next = decoded(self._container, stream), 0


@cache
def _players(process: int) -> Callable[[Video], _Player]:
    """A forked worker must neither use nor close its parent's: FFmpeg would wait for threads that were not forked."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=gc.freeze)  # or its collector would close those that the parent has dropped
    return lru_cache(OPEN_CLIPS)(_Player)
