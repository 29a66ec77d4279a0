"""The motion input for those who run an exported graph."""

from collections.abc import Iterable, Iterator

import numpy as np

from mclc.frames.pictures import as_picture
from mclc.motion.channels import INPUT_CHANNELS
from mclc.motion.history import History


def motion_input(frames: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """For each frame of one sequence, what an exported detector takes: float32 (6, height, width).

    It is lazy and looks only back, so the frames may come from a live camera.
    """
    history = History()
    for pixels in frames:
        frame = history.add(*as_picture(pixels))
        channels = np.zeros((INPUT_CHANNELS, *frame.pixels.shape), np.float32)
        channels[0] = frame.pixels if frame.blind is None else np.where(frame.blind, np.nan, frame.pixels)
        if (motion := frame.motion()) is not None:
            channels[1:] = motion
        yield channels
