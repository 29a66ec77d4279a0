"""Opening a video file, choosing its stream, and decoding on through damage."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from mclc.errors import UserError, import_extra, warn
from mclc.frames.decode import NotFrames
from mclc.frames.video.pixels import is_grey

_CONTAINERS = (
    "mov,mp4,avi,matroska,webm,mpeg,mpegts,mpegvideo,asf,nut,m4v,h264,hevc,mjpeg,jpeg_pipe,flv,apng,yuv4mpegpipe"
)
_THERMAL = re.compile(r"therm|infrared|(?<![a-z])([lms]w)?ir(?![a-z])", re.IGNORECASE)


class Decoded(NamedTuple):
    """`frame` is None for one that the decoder refused, so that the later ones keep their numbers."""

    frame: Any
    time: int | None
    is_whole: bool


def open_container(path: Path) -> Any:
    """A playlist with a video's suffix must not lead to other files or to the network."""
    try:
        av = import_extra("av", "video")
        options = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS}
        return av.open(f"file:{path.absolute()}", options=options, metadata_errors="replace")
    except UserError as error:
        raise NotFrames(f"{path}: {error}") from error
    except Exception as error:  # FFmpeg has an exception for each of its error codes
        raise NotFrames(f"{path}: not a readable video ({getattr(error, 'strerror', error)})") from error


def choose_stream(path: Path) -> int:
    """Of several video streams, the one that is named as thermal; else the first grey one; else the first."""
    with open_container(path) as container:
        streams = enumerate(container.streams.video)
        moving = {
            number: stream
            for number, stream in streams
            if stream.codec_context and not stream.disposition & stream.disposition.attached_pic
        }
        named = [number for number, stream in moving.items() if _THERMAL.search(" ".join(stream.metadata.values()))]
    if not moving:
        raise NotFrames(f"{path}: not a readable video (it has no picture, or none that FFmpeg can decode)")
    if len(moving) == 1:
        return min(moving)
    chosen = min(named or [number for number in moving if _starts_grey(path, number)] or moving)
    warn(
        f"{path} has {len(moving)} video streams, and stream {chosen} is read, counting from 0. "
        "For another, extract it with: ffmpeg -i FILE -map 0:v:NUMBER -c copy other.mkv"
    )
    return chosen


def _starts_grey(path: Path, number: int) -> bool:
    with open_container(path) as container:
        frames = (each.frame for each in decoded(container, container.streams.video[number]) if each.frame)
        return any(is_grey(frame) for frame, _ in zip(frames, range(1), strict=False))


def decoded(container: Any, stream: Any, packets: Iterable[Any] | None = None) -> Iterator[Decoded]:
    """The frames as a player shows them. From a damaged packet until the next key frame, none is whole."""
    ffmpeg_error = import_extra("av", "video").FFmpegError
    stream.codec_context.options |= {"err_detect": "crccheck"}
    tainted: set[int] = set()  # by time, since frames come out in another order than their packets go in
    is_tainted = False
    for packet in _until_it_breaks(container.demux(stream) if packets is None else packets):
        is_tainted = packet.is_corrupt or (is_tainted and not packet.is_keyframe)
        if is_tainted and packet.pts is not None:
            tainted.add(packet.pts)
        try:
            frames = packet.decode()
        except ffmpeg_error:
            is_tainted = True
            yield from [Decoded(None, packet.pts, False)] if packet.size else []
            continue
        for frame in frames:
            is_tainted |= frame.is_corrupt
            is_whole = not (frame.is_corrupt or (is_tainted if frame.pts is None else frame.pts in tainted))
            tainted.discard(frame.pts)
            yield Decoded(frame, frame.pts, is_whole)


def _until_it_breaks(packets: Iterable[Any]) -> Iterator[Any]:
    """A file that breaks off in the midst of a packet just ends."""
    with suppress(import_extra("av", "video").FFmpegError):
        yield from packets
