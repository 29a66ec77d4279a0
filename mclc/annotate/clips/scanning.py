"""What the detector sees in each frame of a clip, worked out a stretch at a time, and kept."""

from collections import OrderedDict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mclc.annotate.clips.clip import ClipReader
from mclc.core.detections import Prediction
from mclc.errors import UserError
from mclc.motion.history import Frame
from mclc.tracking.candidates import Candidate, candidates

STRETCH = 64  # frames
STRETCHES_KEPT, PIXELS_KEPT = 48, 2**27
MOST_WEAK = 16  # candidates in a frame


class Sight(NamedTuple):
    """`camera` is as in `Frame`."""

    candidates: list[Candidate]
    camera: np.ndarray | None
    starts_anew: bool  # it does not continue the frame before
    is_repeat: bool = False


class Scan:
    """For one thread."""

    def __init__(self, reader: ClipReader, detect: Callable[[Frame], Prediction]) -> None:
        self._reader, self._detect = reader, detect
        self.length = len(reader.ids)
        self._stretches: OrderedDict[int, list[Sight]] = OrderedDict()
        self._pixels: OrderedDict[int, np.ndarray] = OrderedDict()

    def __getitem__(self, number: int) -> Sight:
        start = number - number % STRETCH
        if start not in self._stretches:
            self._stretches[start] = list(map(self._look, range(start, min(start + STRETCH, self.length))))
            if len(self._stretches) > STRETCHES_KEPT:
                self._stretches.popitem(last=False)
        self._stretches.move_to_end(start)
        return self._stretches[start][number - start]

    def is_cut_before(self, number: int) -> bool:
        """A blank sky starts anew at every flicker, so only a scene that could be followed ends in a cut."""
        if not (number and self[number].starts_anew):
            return False
        neighbours = (other for other in (number - 1, number + 1) if other < self.length)
        return any(self[other].camera is not None for other in neighbours)

    def pixels(self, number: int) -> np.ndarray:
        """Raises a UserError for a frame that cannot be read."""
        if number not in self._pixels:
            self._keep(number, self._reader.picture(number).pixels)
        return self._pixels[number]

    def _look(self, number: int) -> Sight:
        try:
            frame = self._reader.frame(number)
        except UserError:  # opening the frame will say what is wrong
            return Sight([], None, False)
        self._keep(number, frame.pixels)
        prediction = self._detect(frame)
        found = candidates(frame.pixels, prediction, 0.5)[: len(prediction.detections) + MOST_WEAK]
        return Sight(found, frame.camera, not (frame.history or frame.is_repeat), frame.is_repeat)

    def _keep(self, number: int, pixels: np.ndarray) -> None:
        self._pixels[number] = pixels
        while len(self._pixels) > max(PIXELS_KEPT // pixels.size, 2):
            self._pixels.popitem(last=False)
