"""Writing pictures as a video that any player shows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import numpy as np

from mclc.errors import import_extra
from mclc.files.atomic import atomic_write

DEFAULT_RATE = 25


@contextmanager
def video_writer(path: Path, rate: float | None) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives a function that appends an RGB picture to an MP4 file. All are scaled to the first one's size."""
    av = import_extra("av", "video")
    codec = "libx264" if "libx264" in av.codecs_available else "mpeg4"
    with atomic_write(path, durable=False, or_beside=True) as file, av.open(file, "w", format="mp4") as container:
        stream = container.add_stream(codec, Fraction(rate or DEFAULT_RATE).limit_denominator(1001))
        stream.options = {"crf": "18", "preset": "veryfast"} if codec == "libx264" else {"qscale": "2"}
        written = 0

        def append(picture: np.ndarray) -> None:
            nonlocal written
            even = np.pad(picture, [(0, picture.shape[0] % 2), (0, picture.shape[1] % 2), (0, 0)], "edge")
            if not written:
                stream.height, stream.width, stream.pix_fmt = *even.shape[:2], "yuv420p"
            container.mux(stream.encode(av.VideoFrame.from_ndarray(even, format="rgb24")))
            written += 1

        yield append
        if written:
            container.mux(stream.encode())
