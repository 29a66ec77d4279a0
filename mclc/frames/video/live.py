"""One connection to a live source: a network stream through FFmpeg, or a local camera through OpenCV."""

import re
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

import numpy as np

from mclc.errors import UserError, import_extra, require
from mclc.frames.video.containers import decoded
from mclc.frames.video.pixels import is_grey, pixels_of
from mclc.wording import without_secrets

SCHEMES = ("rtsp", "rtsps", "udp", "tcp", "http", "https")
SILENCE = 3.0  # seconds, after which a connection counts as broken
_OPTIONS = {
    "protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls,http,https,crypto",  # a playlist must not lead to local files
    "rtsp_flags": "prefer_tcp",
    "overrun_nonfatal": "1",
    "analyzeduration": "500000",  # microseconds; by default FFmpeg holds the first five seconds back
}


class Broken(Exception):
    """The connection could not be made, or has ended. Its text holds no password."""


class Arrival(NamedTuple):
    """`time` is in seconds by the source's own clock, if it has one. A dropped frame's pixels are never made."""

    pixels: Callable[[], np.ndarray]
    time: float | None
    rate: float | None


def is_live(source: object) -> bool:
    """Whether this names a stream or a camera."""
    return isinstance(source, str) and bool(re.match(r"(?i)[a-z][a-z0-9+]+://|camera:\d+$", source))


def connect(source: str) -> Generator[Arrival, None, None]:
    """The frames that arrive, until Broken is raised.

    Raises:
        UserError: Trying again would not help.
    """
    scheme, _, rest = source.partition(":")
    if scheme.lower() == "camera":
        return _camera(int(rest))
    require(scheme.lower() in SCHEMES, f"{scheme}:// is not supported; give {', '.join(SCHEMES)}, or camera:0")
    return _network(f"{scheme.lower()}:{rest}")


def _network(url: str) -> Generator[Arrival, None, None]:
    av = import_extra("av", "video")
    try:
        container = av.open(url, options=_OPTIONS, timeout=(2 * SILENCE, SILENCE))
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
        stream, converter = container.streams.video[0], av.video.reformatter.VideoReformatter()
        rate, has_begun, deep_is_grey = float(stream.average_rate or stream.guessed_rate or 0) or None, False, None
        for frame, time, is_whole in decoded(container, stream):
            has_begun = has_begun or is_whole
            if not is_whole:
                continue
            if deep_is_grey is None and frame.format.components[0].bits > 8:
                deep_is_grey = is_grey(frame)  # grey and colour differ in scale, so one must hold
            seconds = None if time is None else float(time * stream.time_base)
            yield Arrival(partial(_pixels, frame, converter, deep_is_grey), seconds, rate)
    raise Broken("it has ended" if has_begun else "no whole frame came")


def _pixels(frame: object, converter: object, as_grey: bool | None) -> np.ndarray:
    return pixels_of(frame, converter, is_grey(frame) if as_grey is None else as_grey)


def _camera(number: int) -> Generator[Arrival, None, None]:
    import cv2

    camera = cv2.VideoCapture(number)
    try:
        if not camera.isOpened():
            raise Broken("there is no such camera, or another program has it")
        rate = max(camera.get(cv2.CAP_PROP_FPS), 0) or None
        while (taken := camera.read())[0]:
            pixels = taken[1][..., 2::-1] if taken[1].ndim == 3 else taken[1]  # OpenCV's order is blue, green, red
            yield Arrival(pixels.view, None, rate)
        raise Broken("it gives no frame")
    finally:
        camera.release()
