"""What `predict --track` would report on the frames that are scored."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from mclc.datasets.base import Dataset
from mclc.errors import require
from mclc.frames.names import folder_of
from mclc.motion.channels import LOOK_BACK
from mclc.pipeline.predictor import Predictor
from mclc.support.progress import progress
from mclc.support.threads import compute_threads
from mclc.tracking.candidates import Sightings
from mclc.tracking.rules import Rules
from mclc.tracking.tracker import Tracker
from mclc.wording import some_of


class TrackedFrames:
    """Tracks each sequence over the stretch that holds `ids`, unlabelled frames included, when it is first asked for.

    Raises:
        UserError: One of `ids` is a still.
    """

    def __init__(
        self, dataset: Dataset, ids: Sequence[str], predictor: Predictor, rules: Rules, threshold: float
    ) -> None:
        stills = [id_ for id_ in ids if not dataset.sequence_of(id_)]
        require(not stills, f"--track needs clips or consecutive frames, and these are stills: {some_of(stills, 3)}")
        self.dataset, self._ids = dataset, set(ids)
        self._predictor, self._rules, self._threshold = predictor, rules, threshold
        self._sequence: str | None = None
        self._outcomes: Iterator[tuple[str, np.ndarray]] = iter(())

    def painted(self, id_: str) -> np.ndarray:
        """Each pixel's track, or 0. The frames of a sequence must be asked for in order."""
        if folder_of(id_) != self._sequence:
            self._sequence, self._outcomes = folder_of(id_), self._track(self.dataset.sequence_of(id_))
        return next(painted for each, painted in self._outcomes if each == id_)

    def _track(self, sequence: list[str]) -> Iterator[tuple[str, np.ndarray]]:
        scored = [number for number, id_ in enumerate(sequence) if id_ in self._ids]
        ids = sequence[max(scored[0] - LOOK_BACK, 0) : scored[-1] + LOOK_BACK]
        tracker = Tracker(self._rules)
        frames = ((frame, frame) for frame in self.dataset.with_past(ids))
        with closing(self._predictor.stream(frames, self._threshold, compute_threads())) as found:  # type: ignore[type-var]
            for frame, prediction in progress(found, "Tracking", len(ids)):
                tracker.add(Sightings.of(frame, prediction, self._threshold))
        return ((id_, outcome.painted) for id_, outcome in zip(ids, tracker.outcomes(), strict=True))
