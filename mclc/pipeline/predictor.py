"""The base class of all detectors, with or without a network: from frames to their detections."""

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import count
from typing import Any, TypeVar

import numpy as np

from mclc.core.detections import Prediction, cut
from mclc.errors import require
from mclc.frames.pictures import Picture, resize_values
from mclc.frames.video.live import is_live
from mclc.frames.video.stream import Stream
from mclc.motion.history import Frame
from mclc.pipeline.results import Predictions, Result, results_of
from mclc.pipeline.sources import FileSource, Input, iterable_source, live_source
from mclc.support.threads import compute_threads, parallel_map, prompt_map
from mclc.tracking.rules import Rules

T = TypeVar("T")
Source = str | os.PathLike[str] | Iterable[Any]

LIVE_DELAY = 15  # frames that the tracker may look ahead in an iterable
STREAM_DELAY = 10  # on a stream, where a few more are under way
MOST_AT_ONCE = 4


class Predictor:
    """A subclass implements `picture` and `probability`."""

    def predict(self, source: Source, threshold: float = 0.5, stride: int = 1) -> Iterator[Result]:
        """Detect in each frame, lazily and in order. Consecutive frames bring their motion.

        Args:
            source: The path of a frame, a clip or a folder; a pattern such as *.mp4; a stream's URL, or camera:0; or
                any iterable of frames.
            threshold: The probability above which a pixel is target.
            stride: Take only one frame in so many.

        Raises:
            UserError: The source has no frames; or, after all the others, some could not be read.
        """
        return self._results(source, threshold, stride, None)

    def track(self, source: Source, threshold: float = 0.5, stride: int = 1, **rules: Any) -> Iterator[Result]:
        """As `predict`, but tracks decide what is a target. `rules` are the --tracking options."""
        return self._results(source, threshold, stride, Rules(**rules))

    def _results(self, source: Source, threshold: float, stride: int, rules: Rules | None) -> Iterator[Result]:
        require(0 <= threshold <= 1, "the threshold must be between 0 and 1")
        require(stride > 0, "the stride must be 1 or more")
        if is_live(source):
            yield from self.in_stream(Stream(str(source), stride), threshold, rules)
        elif isinstance(source, str | os.PathLike):
            files = FileSource([source], self.picture, stride)
            found: Predictions = self.in_files(files, threshold, tracking=bool(rules))
            yield from results_of(found, threshold, rules)
            files.check()
        else:
            inputs = iterable_source(source, self.picture, self.uses_motion or bool(rules), stride)
            found = ((given, self.detect(given.frame, threshold)) for given in inputs)
            yield from results_of(found, threshold, rules, LIVE_DELAY)

    def in_files(
        self, files: FileSource, threshold: float, tracking: bool
    ) -> Generator[tuple[Input, Prediction], None, None]:
        """Each frame with its prediction, on all cores."""
        for threads, inputs in files.batches(self.uses_motion, tracking):
            yield from self.stream(((given, given.frame) for given in inputs), threshold, threads)

    def in_stream(self, stream: Stream, threshold: float, rules: Rules | None) -> Generator[Result, None, None]:
        """Each result as soon as it is decided. Motion and tracks start anew with each connection."""
        track_numbers = count(1)
        with closing(stream.connections()) as connections, self.spread() as threads:
            for frames in connections:
                inputs = live_source(frames, self.picture, self.uses_motion or bool(rules))
                found = prompt_map(lambda given: (given, self.detect(given.frame, threshold)), inputs, threads)
                yield from results_of(found, threshold, rules, STREAM_DELAY, track_numbers)

    @contextmanager
    def spread(self) -> Iterator[int]:
        """Prepares for several frames at once, and gives how many."""
        yield min(compute_threads(), MOST_AT_ONCE)

    def picture(self, frame: np.ndarray, name: str = "the frame") -> Picture:
        """A frame as it was read, made grey as this detector expects it."""
        raise NotImplementedError

    def white_hot(self, frame: np.ndarray, name: str = "the frame") -> np.ndarray:
        """The pixels of `picture`."""
        return self.picture(frame, name).pixels

    @property
    def uses_motion(self) -> bool:
        """Whether a frame's past makes a difference to it."""
        return False

    @property
    def gains_from_processes(self) -> bool:
        """Whether it should search clips in several processes, and not in threads."""
        return False

    def probability(self, frame: Frame) -> np.ndarray:
        """At the frame's own size, or at the resize protocol's."""
        raise NotImplementedError

    def at_own_size(self, frame: Frame) -> np.ndarray:
        """As `probability`, but always at the frame's size."""
        return resize_values(self.probability(frame), frame.pixels.shape)

    def detect(self, frame: Frame, threshold: float) -> Prediction:
        """Detect in a frame, with its history if it has one."""
        return cut(self.probability(frame), frame.pixels.shape, threshold, frame.blind)

    def __call__(self, frame: np.ndarray, threshold: float = 0.5) -> Prediction:
        """Detect in a still.

        Args:
            frame: (height, width) or (height, width, channels) in its own units, as it was read.
            threshold: The probability above which a pixel is target.

        Raises:
            UserError: The array is no frame.
        """
        return self.detect(Frame.still(*self.picture(frame)), threshold)

    def stream(
        self, frames: Iterable[tuple[T, Frame]], threshold: float, threads: int
    ) -> Iterator[tuple[T, Prediction]]:
        """Detect in many frames, in order. Each comes with a tag, which is handed back."""
        return parallel_map(lambda tagged: (tagged[0], self.detect(tagged[1], threshold)), frames, threads, ahead=2)
