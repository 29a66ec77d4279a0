"""One connection to a live source: a network stream through FFmpeg, or a local camera through OpenCV."""

import re
import time
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, import_extra, require
from mclc.frames.stacked import looks_stacked
from mclc.frames.video.containers import decoded
from mclc.frames.video.pixels import is_grey, pixels_of
from mclc.wording import without_secrets

SCHEMES = ("rtsp", "rtsps", "udp", "tcp", "http", "https")
SILENCE = 3.0  # seconds, after which a connection counts as broken
SILENCE_OF_PLAYLISTS = 30.0  # HLS sends some seconds at a time
_WITHOUT_CLOCK = ("mpjpeg", "mjpeg", "jpeg_pipe")  # FFmpeg makes their times up, at 25 a second
_OPTIONS = {
    "protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls,http,https,crypto",  # a playlist must not lead to local files
    "rtsp_flags": "prefer_tcp",
    "overrun_nonfatal": "1",
    "analyzeduration": "500000",  # microseconds; by default FFmpeg holds the first five seconds back
}


class Broken(Exception):
    """The connection could not be made, or has ended. Its text holds no password."""


class Arrival(NamedTuple):
    """One frame. A dropped one's pixels are never made."""

    pixels: Callable[[], np.ndarray] | None  # None if it could not be decoded
    time: float | None  # seconds by the source's own clock, if it has one
    rate: float | None
    is_whole: bool = True  # or else the decoder has patched it up
    can_wait: bool = False  # the source keeps its frames until they are fetched


def is_live(source: object) -> bool:
    """Whether this names a stream or a camera."""
    return isinstance(source, str) and bool(re.match(r"(?i)[a-z][a-z0-9+]+://|camera:\d+$", source))


def connect(source: str) -> Generator[Arrival, None, None]:
    """The frames that arrive. Only a file that is served over HTTP comes to an end.

    Raises:
        Broken: At once, or in place of a frame.
        UserError: Trying again would not help.
    """
    scheme, _, rest = source.partition(":")
    if scheme.lower() == "camera":
        return _frames_of(_open_camera(int(rest)))  # at once, since macOS asks for permission only in the main thread
    require(scheme.lower() in SCHEMES, f"{scheme}:// is not supported; give {', '.join(SCHEMES)}, or camera:0")
    return _network(f"{scheme.lower()}:{rest}")


def _network(url: str) -> Generator[Arrival, None, None]:
    av = import_extra("av", "video")
    silence = SILENCE_OF_PLAYLISTS if ".m3u8" in url.lower() else SILENCE
    try:
        container = av.open(url, options=_OPTIONS, timeout=(2 * silence, silence), metadata_errors="replace")
    except (av.FFmpegError, OSError) as error:  # its text has the URL, so it is not passed on
        reason = "no answer" if isinstance(error, av.ExitError) else error.strerror or "no answer"
    else:
        reason = None
    if reason and re.search("401|403", reason):
        raise UserError(f"{without_secrets(url)}: the user or the password is wrong ({reason})")
    if reason:
        raise Broken(reason)
    with container:
        if not container.streams.video:
            raise Broken("it has no picture")
        is_file = url.startswith("http") and bool(container.duration)
        has_begun, last = False, 0.0
        for arrival in _arrivals(container, silence, can_wait=is_file or container.format.name == "hls"):
            has_begun, last = has_begun or arrival.is_whole, arrival.time or last
            if has_begun:
                yield arrival
        if is_file and has_begun and last >= (container.duration + (container.start_time or 0)) / av.time_base - 2:
            return
    raise Broken("it has ended" if has_begun else "no whole frame came")


def _arrivals(container: Any, silence: float, can_wait: bool) -> Iterator[Arrival]:
    stream, converter = container.streams.video[0], import_extra("av.video.reformatter", "video").VideoReformatter()
    has_clock, deep_is_grey = container.format.name not in _WITHOUT_CLOCK, None
    rate = float(stream.average_rate or stream.guessed_rate or 0) if has_clock else 0
    for frame, ticks, is_whole in decoded(container, stream, _video_packets(container, stream, silence)):
        if frame and deep_is_grey is None and frame.format.components[0].bits > 8:
            deep_is_grey = is_grey(frame)  # grey and colour differ in scale, so one must hold
        seconds = float(ticks * stream.time_base) if has_clock and ticks is not None else None
        yield Arrival(
            frame and partial(_pixels, frame, converter, deep_is_grey), seconds, rate or None, is_whole, can_wait
        )


def _video_packets(container: Any, stream: Any, silence: float) -> Iterator[Any]:
    """PyAV's own time-out is met by any packet, so sound or telemetry would hide that the picture has frozen."""
    latest = time.monotonic()
    for packet in container.demux():
        if packet.stream.index == stream.index:
            yield packet
            latest = time.monotonic()
        elif time.monotonic() - latest > silence:
            raise Broken("its picture has stopped")


def _pixels(frame: object, converter: object, as_grey: bool | None) -> np.ndarray:
    return pixels_of(frame, converter, is_grey(frame) if as_grey is None else as_grey)


def _open_camera(number: int) -> Any:
    """With a thermal camera's 16-bit counts, if it offers them. By default OpenCV keeps only their upper byte."""
    import cv2

    camera, counts = cv2.VideoCapture(number), cv2.VideoWriter.fourcc(*"Y16 ")
    if not camera.isOpened():
        raise Broken("there is no such camera, or another program has it")
    camera.set(cv2.CAP_PROP_FOURCC, counts)
    if camera.get(cv2.CAP_PROP_FOURCC) == counts:
        camera.set(cv2.CAP_PROP_CONVERT_RGB, 0)
    return camera


def _frames_of(camera: Any) -> Generator[Arrival, None, None]:
    import cv2

    try:
        rate = max(camera.get(cv2.CAP_PROP_FPS), 0) or None
        while (taken := camera.read())[0]:
            pixels = taken[1]
            if pixels.shape[2:] in ((3,), (4,)):
                pixels = pixels[..., 2::-1]  # OpenCV's order is blue, green, red
                if looks_stacked(pixels) and camera.get(cv2.CAP_PROP_CONVERT_RGB):
                    camera.set(cv2.CAP_PROP_CONVERT_RGB, 0)  # which keeps the counts
            if len(pixels) == 1:  # some drivers give unconverted frames as a row of bytes
                pixels = pixels.view(np.uint16).reshape(int(camera.get(cv2.CAP_PROP_FRAME_HEIGHT)), -1)
            yield Arrival(pixels.view, None, rate)
        raise Broken("it gives no frame")
    finally:
        camera.release()
