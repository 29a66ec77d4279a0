"""A detector's proposals for the frames that are being labelled."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from mclc.core.clicks import Click, Point, is_in_box, nearest_pixel
from mclc.core.detections import STARTER_CLASSES
from mclc.datasets.base import Dataset
from mclc.frames.pictures import Picture
from mclc.motion.history import Frame
from mclc.motion.sequences import Reader
from mclc.pipeline.predictor import Predictor, at_own_size
from mclc.tracking.candidates import Candidates

MOST_PROPOSALS = 100
LOWEST_THRESHOLD = 0.1  # the page filters by confidence from here up
SLACK = 2  # pixels round a proposal's box in which a click means the same thing

Proposal = dict[str, Any]


class Proposer:
    """Without a `detector`, the starter is loaded when it is first needed."""

    def __init__(self, dataset: Dataset, detector: Predictor | None = None, motion: bool = True) -> None:
        self.dataset, self._detector, self._motion = dataset, detector, motion
        self._reader = Reader(dataset.sequence_of, self._read)
        self.name = "the checkpoint" if detector else "the starter"
        self._known: dict[str, list[Proposal]] = {}
        self.generation = 0  # rises whenever what it would find changes
        self._lock = threading.RLock()
        self._worker = ThreadPoolExecutor(1)  # PyTorch sets itself up afresh in each new thread

    def load(self, checkpoint: str | Path, name: str) -> None:
        """Propose with another detector from now on."""
        from mclc.pipeline.network import load_detector

        detector = load_detector(checkpoint, black_hot=self.dataset.black_hot or None)
        with self._lock:
            self.generation += self._detector is not None
            self._detector, self.name = detector, name
            self._forget()

    def refresh(self) -> None:
        """The frames have changed, with the region to ignore."""
        with self._lock:
            self.generation += 1
            self._forget()

    def _forget(self) -> None:
        self._known, self._reader = {}, Reader(self.dataset.sequence_of, self._read)

    def candidates(self, frame: Frame) -> Candidates:
        """In the caller's own thread, and on one core, which leaves the page another."""
        import torch

        torch.set_num_threads(1)
        detector = self.detector()
        seen = frame if self._motion else Frame.still(frame.pixels, frame.blind)
        return detector.candidates(frame, at_own_size(frame, detector.probability(seen)), threshold=0.5)

    def class_names(self) -> list[str]:
        """The detector's. The starter is not loaded for that."""
        return self._detector.classifier.classes if self._detector else list(STARTER_CLASSES)

    def uncertainty(self, id_: str) -> float:
        """From 0 to 1: how near its least clear proposal is to even odds."""
        return max((1 - 2 * abs(proposal["confidence"] - 0.5) for proposal in self.proposals(id_)), default=0)

    def detector(self) -> Predictor:
        if self._detector is None:
            with self._lock:
                if self._detector is None:
                    self.load("starter", self.name)
        assert self._detector
        return self._detector

    def proposals(self, id_: str) -> list[Proposal]:
        """The most confident first."""
        with self._lock:
            detector = self.detector()
            if id_ not in self._known:
                with_past = self._motion and detector.uses_motion
                frame = self._reader.frame(id_) if with_past else Frame.still(*self._read(id_))
                candidates = self._worker.submit(self.candidates, frame).result()
                surest_first = np.argsort(-candidates.confidences, kind="stable")[:MOST_PROPOSALS]
                self._known[id_] = [
                    {
                        "x": nearest_pixel(found.x),
                        "y": nearest_pixel(found.y),
                        "box": found.box,
                        "confidence": found.confidence,
                    }
                    for found in candidates.detections(surest_first)
                    if found.confidence > LOWEST_THRESHOLD
                ]
            return self._known[id_]

    def _read(self, id_: str) -> Picture:
        if self.dataset.packed_ignore:
            return self.dataset.picture(id_)
        stored = self.dataset.layout.images[id_]
        return self.detector().picture(stored.read(), str(stored))

    def disagrees(self, id_: str, clicks: Sequence[Click], rejected: Sequence[Point], threshold: float) -> bool:
        """Whether the detector misses a click, or finds something that is neither clicked nor rejected."""
        confident = [proposal for proposal in self.proposals(id_) if proposal["confidence"] > threshold]
        clicked = [(click.x, click.y) for click in clicks]

        def is_found(place: Point) -> bool:
            return any(is_in_box(*place, proposal["box"], SLACK) for proposal in confident)

        def is_settled(proposal: Proposal) -> bool:
            return any(is_in_box(*place, proposal["box"], SLACK) for place in (*clicked, *rejected))

        return not (all(map(is_found, clicked)) and all(map(is_settled, confident)))
