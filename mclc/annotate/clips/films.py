"""Pictures of a clip for the eye: frames to play, their motion, and crops along a track."""

from collections.abc import Iterable, Sequence

import numpy as np

from mclc.annotate.clips.clip import ClipReader
from mclc.errors import UserError
from mclc.frames.pictures import display_range, subsample, to_8bit
from mclc.motion.history import Frame

MOTION_RANGE = (-4, 14)  # in mean changes; a target is warmer than what it covers


def film(reader: ClipReader, numbers: Iterable[int], shows_motion: bool) -> np.ndarray:
    """(frames, height, width) in 8 bits. It ends early where the size changes, and repeats what cannot be read."""
    frames: list[np.ndarray] = []
    levels = None
    for number in numbers:
        try:
            values = reader.frame(number).change() if shows_motion else reader.picture(number).pixels
        except UserError:
            frames += frames[-1:] or [np.zeros(reader.dataset.layout.images[reader.ids[number]].shape(), np.uint8)]
            continue
        if frames and values.shape != frames[0].shape:
            break
        levels = motion_range(values) if shows_motion else levels or display_range(values)
        frames.append(to_8bit(values, *levels))
    return np.stack(frames)


def motion_view(frame: Frame) -> np.ndarray:
    """The median of three registered differences, in which a moving speck leaves no ghost."""
    motion = frame.motion()
    return np.zeros(frame.pixels.shape, np.float32) if motion is None else np.median(motion[1:4], axis=0)


def motion_range(change: np.ndarray) -> tuple[float, float]:
    """What to show as black and as white. Compression freezes a sky, so the largest change counts too."""
    usual = max(float(np.abs(subsample(change, 2**14)).mean()), float(change.max()) / 60) or 1
    return MOTION_RANGE[0] * usual, MOTION_RANGE[1] * usual


def crops(reader: ClipReader, places: Sequence[tuple[int, int, int]], side: int) -> np.ndarray:
    """(n, side, side) in 8 bits, round each frame's x and y. Each has a stretch of its own."""
    strip = np.zeros((len(places), side, side), np.uint8)
    for crop, (number, x, y) in zip(strip, places, strict=True):
        try:
            pixels = reader.picture(number).pixels
        except UserError:
            continue
        lines = (
            (np.arange(side) + at - side // 2).clip(0, size - 1) for at, size in zip((y, x), pixels.shape, strict=True)
        )
        values = pixels[np.ix_(*lines)]
        crop[:] = to_8bit(values, float(values.min()), float(values.max()))
    return strip
