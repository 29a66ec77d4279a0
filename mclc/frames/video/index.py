"""What a clip holds, found by decoding all of it once: headers misstate the length, and say nothing of damage."""

import json
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from mclc.frames.decode import NotFrames
from mclc.frames.video.containers import decoded, open_container
from mclc.support.progress import progress


class Index(NamedTuple):
    """`is_damaged`: the clip's end is missing. `garbled` has the first and last frame of each damaged stretch."""

    times: list[int | None]
    key_frames: list[int]
    rate: float | None
    is_damaged: bool
    garbled: Sequence[Sequence[int]]
    time_base: float  # the seconds in one unit of `times`

    @classmethod
    def load(cls, path: Path) -> "Index | None":
        """None if there is none."""
        try:
            return cls(**json.loads(path.read_text()))
        except (OSError, ValueError, TypeError):
            return None


def read_through(path: Path, stream_number: int) -> Index:
    """Raises NotFrames if no frame is whole."""
    times: list[int | None] = []
    key_frames, whole, last_duration = [0], [], 0
    with open_container(path) as container:
        stream = container.streams.video[stream_number]
        if stream.codec_context.name == "h264":  # threads would save more, but they overlook some damage
            stream.codec_context.options = {"skip_loop_filter": "all"}
        rate = float(stream.average_rate or stream.guessed_rate or 0) or None
        time_base = float(stream.time_base or 0)
        for frame, time, is_whole in progress(
            decoded(container, stream), f"Reading {path.name}", stream.frames or None
        ):
            if is_whole and frame.key_frame and times:
                key_frames.append(len(times))
            last_duration = frame.duration if frame else 0
            times.append(time)
            whole.append(is_whole)
        if not any(whole):
            raise NotFrames(f"{path}: not a readable video (no frame of it is whole)")
        is_cut = not whole[-1] or _ends_early(container, stream, times, rate, last_duration)
    runs = [list(run) for is_whole, run in groupby(range(len(whole)), whole.__getitem__) if not is_whole]
    length = len(times) if whole[-1] else runs.pop()[0]
    return Index(times[:length], key_frames, rate, is_cut, [(run[0], run[-1]) for run in runs], time_base)


def _ends_early(container: Any, stream: Any, times: list[int | None], rate: float | None, last_duration: int) -> bool:
    """Whether the header promises more than there is. Time counts, not frames: a recorder may skip some."""
    if not rate or times[0] is None or times[-1] is None:
        return len(times) < stream.frames
    end = float(times[-1] * stream.time_base) + max(float(last_duration * stream.time_base), 1 / rate)
    seconds = max(end, end - float(times[0] * stream.time_base))
    if stream.frames:
        # An MP4 that was cut without re-encoding stores more frames than its duration shows.
        has_edits = "mp4" in container.format.name and stream.duration
        promised = float(stream.duration * stream.time_base) if has_edits else stream.frames / rate
        return len(times) < stream.frames and seconds < promised - 1.5 / rate
    is_only_stream = len(container.streams) == 1  # sound may outlast the picture
    return bool(is_only_stream and container.duration and seconds < container.duration / 1e6 - 3 / rate)
