"""The last stage: the tracker says which candidates are targets, and the namer what they are."""

from collections import deque

from mclc.core.detections import Detections
from mclc.naming.classifier import Classifier
from mclc.naming.namer import Namer, Sightings
from mclc.pipeline.results import Result
from mclc.pipeline.sources import Origin
from mclc.tracking.candidates import Candidates
from mclc.tracking.settings import Settings
from mclc.tracking.tracker import Decision, Tracker, seconds_of
from mclc.tracking.verifier import Verifier


class Decider:
    """Takes frames in order, and gives each one's result when that is due. It is all that a run remembers."""

    def __init__(self, verifier: Verifier, classifier: Classifier, settings: Settings, threshold: float) -> None:
        self._judging = verifier, settings, threshold
        self._namer, self._sightings = Namer(classifier), Sightings()
        self._waiting: deque[tuple[Origin, Candidates]] = deque()
        self._sequence: str | None = None
        self._tracker = Tracker(*self._judging)

    def begin(self, sequence: str, last_track: int = 0) -> None:
        """Number this sequence's tracks on from `last_track`."""
        self._sequence, self._tracker = sequence, Tracker(*self._judging, last_track)

    def add(self, origin: Origin, found: Candidates | Detections) -> list[Result]:
        if isinstance(found, Detections):
            return [Result(origin, found)]
        results = []
        if origin.sequence != self._sequence:
            results = self.finish()
            self.begin(origin.sequence)
        self._waiting.append((origin, found))
        return results + list(map(self._result, self._tracker.add(found, origin.moment)))

    def finish(self) -> list[Result]:
        """Those of the frames that are left. If the sequence goes on, its tracks are new, and so are their numbers."""
        results = list(map(self._result, self._tracker.finish()))
        self._tracker = Tracker(*self._judging, self._tracker.last_number)
        return results

    def _result(self, decision: Decision) -> Result:
        origin, candidates = self._waiting.popleft()
        sightings = self._sightings.add(candidates, decision.detections, seconds_of(origin.moment))
        self._namer.add(sightings)
        named = decision.detections.named_by_track(self._namer.name)
        return Result(origin, named, self._namer.end(decision.ended), sightings, self._sightings.end(decision.ended))
