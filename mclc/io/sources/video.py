"""Video, through PyAV."""

import gc
import hashlib
import json
import os
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, import_extra
from mclc.io.atomic import write_text
from mclc.io.decode import reading
from mclc.io.sources import SOURCES, Source
from mclc.io.sources.base import NotFrames
from mclc.support.places import cache_folder
from mclc.support.progress import progress

INDEX_VERSION = 1
INDEX_KEPT_FROM = 2**24  # bytes; a smaller clip is quickly read through again
FRAMES_KEPT = 12  # so that threads which ask slightly out of turn cause no seeking
OPEN_CLIPS = 4
_CONTAINERS = "mov,mp4,avi,matroska,webm,mpeg,mpegts,mpegvideo,asf,nut,m4v,h264,hevc,mjpeg,flv"


class _Index(NamedTuple):
    """Found by decoding all of the clip once: headers misstate the length, and say nothing of damage."""

    times: list[int | None]
    key_frames: list[int]
    rate: float | None
    is_damaged: bool


@SOURCES.register
class Video(Source):
    """Video in any format that FFmpeg reads"""

    suffixes = (".mp4", ".avi", ".mov", ".mkv", ".webm", ".m4v", ".mpg", ".mpeg", ".wmv", ".ts", ".mts", ".nut")
    seeks_slowly = True

    @cached_property
    def index(self) -> _Index:
        """Kept in the cache for a large clip."""
        stat = self.path.stat()
        key = hashlib.sha256(repr((self.path.resolve(), stat.st_size, stat.st_mtime_ns)).encode()).hexdigest()
        stored = cache_folder() / f"clips-v{INDEX_VERSION}" / f"{key}.json"
        try:
            index = _Index(**json.loads(stored.read_text()))
        except (OSError, ValueError, TypeError):
            index = _read_through(self.path)
            if stat.st_size >= INDEX_KEPT_FROM:
                write_text(stored, json.dumps(index._asdict()))
        if index.is_damaged:
            self._warn_of_damage(len(index.times))
        return index

    @property
    def clip_length(self) -> int:
        return len(self.index.times)

    @property
    def frame_rate(self) -> float | None:
        return self.index.rate

    def decode(self, index: int) -> np.ndarray:
        with reading(self.path):
            return _players(os.getpid())(self).frame(index)

    def shape(self, index: int) -> tuple[int, int]:
        return self._shape

    @cached_property
    def _shape(self) -> tuple[int, int]:
        return super().shape(0)


def _open(path: Path) -> Any:
    """A playlist with a video's suffix must not lead to other files or to the network."""
    av = import_extra("av", "video")
    return av.open(f"file:{path.absolute()}", options={"protocol_whitelist": "file", "format_whitelist": _CONTAINERS})


def _read_through(path: Path) -> _Index:
    try:
        container = _open(path)
        stream = container.streams.video[0]
    except UserError as error:
        raise NotFrames(f"{path}: {error}") from error
    except Exception as error:  # FFmpeg has an exception for each of its error codes
        raise NotFrames(f"{path}: not a readable video ({getattr(error, 'strerror', 'it has no picture')})") from error
    times: list[int | None] = []
    key_frames, is_damaged = [0], True
    with container, suppress(import_extra("av", "video").FFmpegError):
        rate = float(stream.average_rate or stream.guessed_rate or 0) or None
        stream.codec_context.options = {"err_detect": "crccheck+bitstream+buffer+explode"}
        frames = _decode_until_damage(container, stream)
        for frame in progress(frames, f"Reading {path.name}", stream.frames or None):
            if frame is None or frame.is_corrupt:
                break
            if frame.key_frame and times:
                key_frames.append(len(times))
            times.append(frame.pts)
        else:
            is_damaged = _ends_early(container, stream, times, rate)
    if not times:
        raise NotFrames(f"{path}: not a readable video (no frame of it is whole)")
    return _Index(times, key_frames, rate, is_damaged)


def _decode_until_damage(container: Any, stream: Any) -> Iterator[Any]:
    """Ends with None at a packet that is not whole."""
    for packet in container.demux(stream):
        if packet.is_corrupt:
            yield None
        yield from packet.decode()


def _ends_early(container: Any, stream: Any, times: list[int | None], rate: float | None) -> bool:
    """Whether the header promises more than there is. Time counts, not frames: a recorder may skip some."""
    if not rate or not times or times[0] is None or times[-1] is None:
        return len(times) < stream.frames
    seconds = float((times[-1] - times[0]) * stream.time_base) + 1 / rate
    if stream.frames:
        return len(times) < stream.frames and seconds < (stream.frames - 1.5) / rate
    is_only_stream = len(container.streams) == 1  # sound may outlast the picture
    return bool(is_only_stream and container.duration and seconds < container.duration / 1e6 - 3 / rate)


class _Player:
    """An open clip. It plays on where that is nearer than the last key frame."""

    def __init__(self, video: Video) -> None:
        self.path, self.index = video.path, video.index
        times = self.index.times
        self._numbers = {time: number for number, time in enumerate(times)}
        self._can_seek = None not in self._numbers and len(self._numbers) == len(times)
        self._lock = threading.Lock()
        self._converter = import_extra("av.video.reformatter", "video").VideoReformatter()  # not PyAV's shared one
        self._recent: OrderedDict[int, Any] = OrderedDict()
        self._rewind()

    def frame(self, wanted: int) -> np.ndarray:
        with self._lock:
            if wanted not in self._recent:
                self._play_to(wanted)
            return _pixels(self._recent[wanted], self._converter)

    def _play_to(self, wanted: int) -> None:
        key_frame = self.index.key_frames[bisect_right(self.index.key_frames, wanted) - 1]
        is_in_reach = key_frame <= self._next <= wanted
        if not is_in_reach and not self._seek(key_frame) and self._next > wanted:
            self._rewind()
        while wanted not in self._recent:
            self._keep(next(self._frames))

    def _seek(self, key_frame: int) -> bool:
        if not self._can_seek or not key_frame:
            return False
        stream = self._container.streams.video[0]
        with suppress(import_extra("av", "video").FFmpegError):
            self._container.seek(self.index.times[key_frame], stream=stream)
            self._frames = self._container.decode(stream)
            for frame in self._frames:
                number = self._numbers.get(frame.pts)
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
        self._container = _open(self.path)
        self._frames, self._next = self._container.decode(video=0), 0


@cache
def _players(process: int) -> Callable[[Video], _Player]:
    """A forked worker must neither use nor close its parent's: FFmpeg would wait for threads that were not forked."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=gc.freeze)  # or its collector would close those that the parent has dropped
    return lru_cache(OPEN_CLIPS)(_Player)


def _pixels(frame: Any, converter: Any) -> np.ndarray:
    """Grey at the clip's own depth, or RGB if it has colour."""
    form = frame.format
    bits = form.components[0].bits
    is_grey = form.name.startswith("gray") and "f" not in form.name
    is_planar_yuv = form.name.startswith("yuv") and form.is_planar
    if is_planar_yuv:
        is_grey = all(np.ptp(_plane(frame, plane, bits)) <= 2 ** (bits - 7) for plane in (1, 2))
    if is_grey and (bits > 8 or not is_planar_yuv):
        pixels = _plane(frame, 0, bits).copy()
    elif is_grey:
        pixels = converter.reformat(frame, format="gray").to_ndarray()  # stretches 16..235 to 0..255, as in a still
    else:
        pixels = converter.reformat(frame, format="rgb24" if bits <= 8 else "rgb48le").to_ndarray()
    return np.rot90(pixels, round(frame.rotation / 90))


def _plane(frame: Any, number: int, bits: int) -> np.ndarray:
    plane = frame.planes[number]
    dtype = np.dtype("u1" if bits <= 8 else ">u2" if frame.format.is_big_endian else "<u2")
    rows = np.frombuffer(plane, dtype, plane.height * plane.line_size // dtype.itemsize).reshape(plane.height, -1)
    return rows[:, : plane.width]
