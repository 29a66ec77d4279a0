"""Naming tracks as they grow. A name is the mean verdict on all of a track's windows, so it firms up with time."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from itertools import groupby

import numpy as np
import torch

from mclc.core.detections import NO_NAME, Detections, Name
from mclc.motion.registration import moved
from mclc.naming.classifier import Classifier
from mclc.naming.windows import SIGHTING, WINDOW, lone_sightings, windows_of
from mclc.tracking.candidates import Candidates

FEWEST = 4  # sightings that can be named
EARLY = (8, 16)  # the counts at which a track is named before it has filled a window


class Sightings:
    """Gives each track's chip and its travel against the background. It takes a sequence's frames in order."""

    def __init__(self) -> None:
        self._places: dict[int, np.ndarray] = {}  # each track's last, moved along with the background
        self._travels: dict[int, np.ndarray] = {}
        self._clearest: dict[int, np.void] = {}

    def add(self, candidates: Candidates, detections: Detections, time: float) -> dict[int, np.void]:
        """By track, a record of `SIGHTING`. A repeated picture has none, nor has a target that is hardly seen."""
        if candidates.is_repeat:
            return {}
        if self._places and candidates.camera is not None:
            places = moved(np.array([*self._places.values()]), np.linalg.inv(candidates.camera))
            self._places = dict(zip(self._places, places, strict=True))
        found = {}
        for track, (x, y) in zip(detections.tracks.tolist(), detections.parts.centroids.tolist(), strict=True):
            if (chip := candidates.chips.get((x, y))) is not None:
                step = chip["place"] - self._places.get(track, chip["place"])
                self._places[track], self._travels[track] = chip["place"], self._travels.get(track, 0) + step
                found[track] = np.array([(chip, time, self._travels[track])], SIGHTING)[0]
                self._clearest[track] = max(self._clearest.get(track, chip), chip, key=lambda each: each["contrast"])
        return found

    def end(self, tracks: Iterable[int]) -> dict[int, np.ndarray]:
        """Forget these, and give the pixels of each one's clearest chip."""
        seen = [track for track in tracks if track in self._places]
        for track in seen:
            del self._places[track], self._travels[track]
        return {track: self._clearest.pop(track)["pixels"] for track in seen}


class _Evidence:
    """Of one track."""

    def __init__(self) -> None:
        self.recent: deque[np.void] = deque(maxlen=WINDOW)
        self.count = self.judged = 0  # sightings
        self.logits = np.zeros(1)
        self.name = NO_NAME

    def add_verdict(self, logits: np.ndarray) -> None:
        """On the recent sightings. It stands for those that no earlier one has, or for all if it has seen them all."""
        share = 1 if self.count <= WINDOW else (self.count - self.judged) / self.count
        self.logits, self.judged = (1 - share) * self.logits + share * logits, self.count


class Namer:
    """For the tracks of one sequence."""

    def __init__(self, classifier: Classifier) -> None:
        self._classifier = classifier
        self._tracks: defaultdict[int, _Evidence] = defaultdict(_Evidence)

    def add(self, sightings: Mapping[int, np.void]) -> None:
        """Those of one more frame, by track."""
        due = []
        for track, sighting in sightings.items():
            evidence = self._tracks[track]
            evidence.recent.append(sighting)
            evidence.count += 1
            if evidence.count in EARLY or evidence.count % WINDOW == 0:
                due.append(evidence)
        self._judge(due)

    def name(self, track: int) -> Name:
        """By what is known so far."""
        return self._tracks[track].name

    def end(self, tracks: Iterable[int]) -> dict[int, Name]:
        """Their final names."""
        ended = {track: self._tracks.pop(track, _Evidence()) for track in tracks}
        self._judge([each for each in ended.values() if each.count > each.judged and each.count >= FEWEST])
        return {track: evidence.name for track, evidence in ended.items()}

    def _judge(self, tracks: list[_Evidence]) -> None:
        for _, group in groupby(sorted(tracks, key=lambda each: each.count), lambda each: len(each.recent)):
            alike = list(group)
            windows = np.array([list(evidence.recent) for evidence in alike], SIGHTING)
            for evidence, logits in zip(alike, _logits(self._classifier, windows), strict=True):
                evidence.add_verdict(logits)
                evidence.name = self._classifier.name(evidence.logits)


def name_of_track(classifier: Classifier, sightings: np.ndarray) -> Name:
    """The final name of a track with these sightings."""
    namer = Namer(classifier)
    for sighting in sightings:
        namer.add({1: sighting})
    return namer.end([1])[1]


def names_of_chips(classifier: Classifier, chips: np.ndarray) -> list[Name]:
    """In a still, each detection is named by itself."""
    return list(map(classifier.name, _logits(classifier, lone_sightings(chips)))) if len(chips) else []


@torch.inference_mode()
def _logits(classifier: Classifier, windows: np.ndarray) -> np.ndarray:
    parts = (windows[start : start + 64] for start in range(0, len(windows), 64))  # a swarm must not fill the memory
    return torch.cat([classifier(windows_of(part)) for part in parts]).numpy()
