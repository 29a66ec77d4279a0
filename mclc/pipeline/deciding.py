"""The last stage, for one sequence: the tracker says which candidates are targets, and the namer what they are."""

from collections import deque

from mclc.naming.namer import Namer, Sightings
from mclc.pipeline.results import Result
from mclc.pipeline.sources import Origin
from mclc.tracking.candidates import Candidates
from mclc.tracking.tracker import Decision, Tracker, seconds_of


class Decider:
    """Takes the sequence's frames in order, and gives each one's result when that is due."""

    def __init__(self, tracker: Tracker, namer: Namer) -> None:
        self._tracker, self._namer, self._sightings = tracker, namer, Sightings()
        self._waiting: deque[tuple[Origin, Candidates]] = deque()

    def add(self, origin: Origin, candidates: Candidates) -> list[Result]:
        self._waiting.append((origin, candidates))
        return list(map(self._result, self._tracker.add(candidates, origin.moment)))

    def finish(self) -> list[Result]:
        """Those of the frames that are left."""
        return list(map(self._result, self._tracker.finish()))

    def _result(self, decision: Decision) -> Result:
        origin, candidates = self._waiting.popleft()
        sightings = self._sightings.add(candidates, decision.detections, seconds_of(origin.moment))
        self._namer.add(sightings)
        named = decision.detections.named_by_track(self._namer.name)
        self._sightings.forget(decision.ended)
        return Result(origin, named, self._namer.end(decision.ended), sightings)
