"""The detector's own tracks, each with the class of the clicks that it passes through. So one click names a track."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, takewhile, zip_longest

import numpy as np

from mclc.core.clicks import Click, is_in_box
from mclc.core.detections import UNKNOWN, Detection
from mclc.datasets.base import Dataset
from mclc.datasets.splitting import unit_hash
from mclc.frames.names import folder_of, sequence_order
from mclc.labels.rejections import rejected_in
from mclc.metrics.matching import BOX_MARGIN, CLICK_DISTANCE
from mclc.naming.windows import lone_sightings
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.results import Result
from mclc.support.progress import progress
from mclc.support.threads import compute_threads
from mclc.tracking.chips import cut_chips

MOST_PIXELS = 2**29  # that are searched: about 6500 frames of 320x256
LEAST_REACH, MOST_REACH = 32, 150  # frames either side of a click

NamedTrack = tuple[str, np.ndarray]  # a class, and records of `SIGHTING`


class NamedTracks:
    """Of a set's training list, or of all frames if none can be tested.

    What was rejected in the page has the class "unknown".
    """

    def __init__(self, dataset: Dataset) -> None:
        can_be_tested = any(map(dataset.is_complete, dataset.split.test))
        self._dataset, self._withheld = dataset, {*dataset.split.test, *dataset.split.gap} if can_be_tested else set()
        self._marks: defaultdict[str, list[tuple[Click, str]]] = defaultdict(list)
        clicks = dataset.annotations.frames if dataset.annotations else {}
        for id_ in dataset.ids("train" if can_be_tested else "all"):
            self._marks[id_] += [(click, name) for click in clicks.get(id_, ()) if (name := dataset.class_of(click))]
        for id_, places in rejected_in(dataset.layout).items():
            self._marks[id_] += [(Click(*place), UNKNOWN) for place in places if id_ not in self._withheld]
        self.ids = self._frames_to_search()

    def found_by(self, predictor: Predictor) -> Iterator[NamedTrack]:
        """A detection in a still is a track of one sighting."""
        dataset = self._dataset

        def stretch(pair: tuple[int, str]) -> tuple[str, int] | None:
            number, id_ = pair
            return (folder_of(id_), dataset.number_of(id_) - number) if dataset.sequence_of(id_) else None

        stretches = [(bool(key), [id_ for _, id_ in pairs]) for key, pairs in groupby(enumerate(self.ids), stretch)]
        for is_clip, ids in progress(stretches, "Finding the named tracks"):
            results = predictor.run(dataset.inputs(ids, is_clip), 0.5, is_clip, compute_threads())
            yield from self._tracks(results) if is_clip else self._lone(results)

    def _tracks(self, results: Iterable[Result]) -> Iterator[NamedTrack]:
        votes: defaultdict[int | None, Counter[str]] = defaultdict(Counter)
        sightings = defaultdict[int | None, list](list)
        for result in results:
            for found, name in self._hits(result):
                votes[found.track][name] += 1
            for track, sighting in result.sightings.items():
                sightings[track].append(sighting)
        yield from (
            (votes[track].most_common(1)[0][0], np.array(rows)) for track, rows in sightings.items() if votes[track]
        )

    def _lone(self, results: Iterable[Result]) -> Iterator[NamedTrack]:
        for result in results:
            for found, name in self._hits(result):
                side = max(found.box[2] - found.box[0], found.box[3] - found.box[1]) + 1
                chips = cut_chips(result.frame, np.array([[found.x, found.y]]), np.array([side]))
                yield name, lone_sightings(chips)[0]

    def _hits(self, result: Result) -> Iterator[tuple[Detection, str]]:
        for click, name in self._marks.get(result.origin.id, ()):
            near = [found for found in result.detections if _is_hit(found, click)]
            if near:
                yield min(near, key=lambda found: math.dist((found.x, found.y), (click.x, click.y))), name

    def _frames_to_search(self) -> list[str]:
        """Round the middle of each track, as far as the budget goes. The classes take turns."""
        middles = self._middles()
        turns = [id_ for ids in zip_longest(*middles.values()) for id_ in ids if id_]
        frames = MOST_PIXELS // math.prod(self._dataset.layout.images[turns[0]].shape()) if turns else 0
        reach = int(np.clip(frames / max(2 * len(turns), 1), LEAST_REACH, MOST_REACH))
        chosen: set[str] = set()
        for number, id_ in enumerate(turns):
            if len(chosen) > frames and number >= 3 * len(middles):
                break
            chosen.update(self._around(id_, reach))
        return sorted(chosen, key=sequence_order)

    def _middles(self) -> dict[str, list[str]]:
        """By class, a frame for each of its tracks. Marks without a track count as one for each stretch of a clip."""
        tracks = defaultdict(list)
        for id_ in sorted(self._marks, key=sequence_order):
            place = folder_of(id_) if self._dataset.sequence_of(id_) else id_
            for click, name in self._marks[id_]:
                stretch = self._dataset.number_of(id_) // MOST_REACH if click.track is None else 0
                tracks[name, place, click.track, stretch].append(id_)
        middles = defaultdict(list)
        for key in sorted(tracks, key=unit_hash):
            middles[key[0]].append(tracks[key][len(tracks[key]) // 2])
        return middles

    def _around(self, id_: str, reach: int) -> Sequence[str]:
        """It stops short of the test frames."""
        ids, number = self._dataset.sequence_of(id_), self._dataset.number_of(id_)
        sides = ids[number : number + reach], ids[max(number - reach, 0) : number][::-1]
        return [id_, *(each for side in sides for each in takewhile(lambda each: each not in self._withheld, side))]


def _is_hit(found: Detection, click: Click) -> bool:
    is_in_its_box = click.box is not None and is_in_box(found.x, found.y, click.box, BOX_MARGIN)
    return is_in_its_box or is_in_box(click.x, click.y, found.box, CLICK_DISTANCE)
