"""The pipeline itself. Every detector is a `Predictor`, with a network or without."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from mclc import checkpoints
from mclc.core.detections import Detections
from mclc.core.tracks import Track
from mclc.errors import require
from mclc.frames.masks import resize_mask
from mclc.frames.pictures import Picture, resize_values
from mclc.frames.video.live import is_live
from mclc.frames.video.stream import Stream
from mclc.motion.history import Frame
from mclc.naming.classifier import Classifier
from mclc.naming.namer import names_of_chips
from mclc.pipeline.batching import runs
from mclc.pipeline.chunks import Searched, is_worth_processes, search_in_chunks
from mclc.pipeline.deciding import Decider
from mclc.pipeline.recordings import Selection
from mclc.pipeline.results import Prediction, Result, tracks_of
from mclc.pipeline.sources import Chunk, FileSource, Input, iterable_source, live_source
from mclc.support import processes
from mclc.support.hardware import one_thread_each
from mclc.support.threads import parallel_map
from mclc.tracking import verdicts
from mclc.tracking.candidates import Candidates, above, all_candidates
from mclc.tracking.chips import cut_chips
from mclc.tracking.settings import Settings
from mclc.tracking.verifier import Verifier, looks_of

Source = str | os.PathLike[str] | Iterable[Any]
NO_MAP = np.zeros((0, 0), np.float32)


@dataclass(kw_only=True)
class Predictor:
    """A subclass implements `picture` and `probability`."""

    settings: Settings = field(default_factory=Settings)
    verifier: Verifier = field(default_factory=checkpoints.verifier, repr=False)
    classifier: Classifier = field(default_factory=checkpoints.classifier, repr=False)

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
        return self._results(source, threshold, stride, track=False)

    def track(self, source: Source, threshold: float = 0.5, stride: int = 1) -> Iterator[Result]:
        """As `predict`, but tracks decide what is a target. A result comes 15 frames after its own.

        A detection's class is what is known of its track by then.
        """
        return self._results(source, threshold, stride, track=True)

    def tracks(self, source: Source, threshold: float = 0.5, stride: int = 1) -> Iterator[Track]:
        """As `track`, but it gives each whole track when that has ended, with its final class."""
        return tracks_of(self.track(source, threshold, stride))

    def __call__(self, frame: np.ndarray, threshold: float = 0.5) -> Prediction:
        """Detect in a still.

        Args:
            frame: (height, width) or (height, width, channels) in its own units, as it was read.
            threshold: The probability above which a pixel is target.

        Raises:
            UserError: The array is no frame.
        """
        still = Frame.still(*self.picture(frame))
        probability = at_own_size(still, self.probability(still))
        found = self.detections(still, probability, threshold)
        return Prediction(list(found), found.parts.mask(probability.shape), probability)

    def _results(self, source: Source, threshold: float, stride: int, track: bool) -> Iterator[Result]:
        require(0 <= threshold <= 1, "the threshold must be between 0 and 1")
        require(stride > 0, "the stride must be 1 or more")
        with_past = track or self.uses_motion
        if is_live(source):
            yield from self.run_live(Stream(str(source), stride), threshold, track)
        elif isinstance(source, str | os.PathLike):
            files = FileSource([source], self.picture, Selection(stride))
            if self.gains_from_processes and processes.are_safe_in_a_script() and is_worth_processes(files):
                with closing(self.search_in_chunks(files, threshold, track)) as searched:
                    yield from self.decide(searched, threshold)
            else:
                yield from self.run(files.inputs(with_past), threshold, track, files.workers)
            files.check()
        else:
            yield from self.run(iterable_source(source, self.picture, with_past, stride), threshold, track)

    def run(
        self, inputs: Iterable[Input], threshold: float, track: bool, workers: int = 0
    ) -> Generator[Result, None, None]:
        """From frames to results, in order. Without `workers`, no frame is read before it is needed."""
        return self.decide(self.search(self.maps(inputs, workers, track), threshold, track), threshold)

    def run_live(
        self, stream: Stream, threshold: float, track: bool, last_track: int = 0
    ) -> Generator[Result, None, None]:
        """Until the stream is stopped. Motion and tracks start anew with each connection, and their numbers go on."""
        decider = self.decider(threshold)
        decider.begin("", last_track)
        with closing(stream.connections()) as connections:
            for frames in connections:
                inputs = live_source(frames, stream, self.picture, track or self.uses_motion)
                yield from self.decide(self.search(self.maps(inputs, 0, track), threshold, track), threshold, decider)

    def maps(
        self, inputs: Iterable[Input], workers: int = 0, track: bool = False
    ) -> Iterator[tuple[Input, np.ndarray]]:
        """The first stage: each frame's probability map. To `track`, only what has changed needs one."""

        def look(group: list[Input]) -> Iterable[tuple[Input, np.ndarray]]:
            group = list(map(self._focused, group)) if track else group
            return zip(group, self._probabilities_of([given.frame for given in group]), strict=True)

        groups = runs(inputs) if track and workers else ([given] for given in inputs)
        with one_thread_each(workers > 1):
            for done in parallel_map(look, groups, workers, ahead=1 if track else 2):
                yield from done

    def _probabilities_of(self, frames: Sequence[Frame]) -> list[np.ndarray]:
        """A network is quicker with the windows of several frames at once."""
        return [NO_MAP if frame.is_idle else self.probability(frame) for frame in frames]

    def _focused(self, given: Input) -> Input:
        """A small frame is searched whole, or not at all. A copy of the frame before gets that one's result."""
        if given.frame.is_repeat:
            return given._replace(frame=replace(given.frame, focus=[]))
        if self.settings.targets_stand_still:
            return given
        frame = given.frame.focused()
        in_parts = self.uses_motion and not self.input_size and self._proposes_regions(frame)
        return given._replace(frame=frame) if in_parts or frame.is_idle else given

    def _proposes_regions(self, frame: Frame) -> bool:
        return frame.pixels.size > self.settings.regions_from and not self.settings.targets_stand_still

    def search(self, maps: Iterable[tuple[Input, np.ndarray]], threshold: float, track: bool) -> Iterator[Searched]:
        """The second: each map becomes a table. Up to here, frames can be worked on in any process."""
        tabulate = self.candidates if track else self.detections
        for (origin, frame), probability in maps:
            if frame.is_idle:
                yield origin, Candidates.idle(frame)
            else:
                yield origin, tabulate(frame, at_own_size(frame, probability), threshold)

    def search_in_chunks(
        self, files: FileSource, threshold: float, track: bool, cluster: str | None = None
    ) -> Generator[Searched, None, None]:
        """The first two stages, in other processes."""
        return search_in_chunks(partial(self._search_chunk, files, threshold, track), files, cluster)

    def _search_chunk(self, files: FileSource, threshold: float, track: bool, chunk: Chunk) -> Iterator[Searched]:
        inputs = files.inputs_of(chunk, track or self.uses_motion)
        return self.search(self.maps(inputs, 1, track), threshold, track)

    def decide(
        self, searched: Iterable[Searched], threshold: float, decider: Decider | None = None
    ) -> Generator[Result, None, None]:
        """The last: each sequence's candidates become named tracks."""
        decider = decider or self.decider(threshold)
        for origin, found in searched:
            yield from decider.add(origin, found)
        yield from decider.finish()

    def decider(self, threshold: float) -> Decider:
        """For those who drive the last stage themselves."""
        return Decider(self.verifier, self.classifier, self.settings, threshold)

    def detections(self, frame: Frame, probability: np.ndarray, threshold: float) -> Detections:
        """What one frame shows by itself."""
        found = above(probability, threshold)
        if len(found) and self._verifies(frame):
            verified = self._verified(Candidates.of(frame, found.parts, found.confidences))
            found = verified.detections(np.flatnonzero(verified.confidences > threshold))
        if not self.classifier.names_stills:
            return found
        chips = cut_chips(frame.pixels, found.parts.centroids, found.parts.sides, probability.shape)
        return replace(found, names=names_of_chips(self.classifier, chips))

    def candidates(self, frame: Frame, probability: np.ndarray, threshold: float) -> Candidates:
        """All that a track may be made of."""
        found = all_candidates(frame, probability, threshold)
        return self._verified(found) if self._verifies(frame) else found

    def _verifies(self, frame: Frame) -> bool:
        """A still has no change to go by."""
        return frame.history > 0 and self.uses_motion and not (self.settings.targets_stand_still or self.input_size)

    def _verified(self, candidates: Candidates) -> Candidates:
        """It only lowers confidences, so that it never brings back what a user's network has learnt to leave out."""
        chances = expit(verdicts.alone(self.verifier, looks_of(candidates.features)))
        return replace(candidates, confidences=np.minimum(candidates.confidences, chances))

    def picture(self, frame: np.ndarray, name: str = "the frame") -> Picture:
        """A frame as it was read, made grey as this detector expects it."""
        raise NotImplementedError

    def probability(self, frame: Frame) -> np.ndarray:
        """At the frame's own size, or at `input_size`."""
        raise NotImplementedError

    @property
    def input_size(self) -> int | None:
        """The side of the square that every frame is resized to, if any."""
        return None

    @property
    def uses_motion(self) -> bool:
        """Whether a frame's past makes a difference to it."""
        return False

    @property
    def gains_from_processes(self) -> bool:
        """Whether it should search clips in several processes, and not in threads."""
        return False


def at_own_size(frame: Frame, probability: np.ndarray) -> np.ndarray:
    """As `sighted`, at the frame's size."""
    return sighted(frame, resize_values(probability, frame.pixels.shape))


def sighted(frame: Frame, probability: np.ndarray) -> np.ndarray:
    """The map, which is 0 where the frame is blind."""
    return probability if frame.blind is None else probability * ~resize_mask(frame.blind, probability.shape)
