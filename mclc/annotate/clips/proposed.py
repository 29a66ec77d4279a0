"""Tracks that the detector proposes: those that it finds now, or those that `mclc predict` has written."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mclc.annotate.clips.tracks import Sighting, Tracks
from mclc.core.clicks import nearest_pixel
from mclc.core.detections import UNKNOWN
from mclc.core.tracks import Track
from mclc.datasets.base import Dataset
from mclc.errors import require, warn
from mclc.files.results import DETECTIONS, number_in, rows_in
from mclc.files.text import from_cell
from mclc.frames.names import folder_of
from mclc.labels.rejections import Rejections
from mclc.wording import some_of

FEWEST_SIGHTINGS = 4  # without a click, in a track that is asked about
_COLUMNS = ("frame", "class", "track", "x", "y", "xmin", "ymin", "xmax", "ymax", "confidence", "class_confidence")


class Proposed(NamedTuple):
    """In the frames in which it was seen."""

    sightings: list[Sighting]
    name: str
    confidence: float  # of the name

    @classmethod
    def of(cls, track: Track) -> "Proposed":
        sightings = [
            Sighting(number, nearest_pixel(found.x), nearest_pixel(found.y), found.box, found.confidence)
            for number, _, found in track.points
            if found.confidence
        ]
        return cls(sightings, track.class_name, track.class_confidence)


def unsettled(proposed: Iterable[Proposed], tracks: Tracks, rejections: Rejections) -> list[Proposed]:
    """Without their parts that are labelled or rejected, in the order in which they begin."""
    proposed = list(proposed)
    labels = tracks.labels({each.number for track in proposed for each in track.sightings})
    rejected = rejections.of_all(tracks.ids[number] for number in labels)
    settled = {
        number: [*((click.x, click.y) for click in label.clicks), *places]
        for (number, label), places in zip(labels.items(), rejected, strict=True)
    }

    def is_open(sighting: Sighting) -> bool:
        return not any(sighting.is_at(*place) for place in settled[sighting.number])

    parts = (track._replace(sightings=list(filter(is_open, track.sightings))) for track in proposed)
    return sorted(part for part in parts if len(part.sightings) >= max(min(FEWEST_SIGHTINGS, len(tracks.ids) // 2), 1))


def read_results(folder: Path, dataset: Dataset) -> dict[str, list[Proposed]]:
    """By clip."""
    path = folder / DETECTIONS
    require(path.is_file(), f"--results: {folder} has no {DETECTIONS}. Give the --out of mclc predict --track")
    tracks: dict[tuple[str, float], Proposed] = {}
    strangers = set()
    for place, (frame, name, *cells) in rows_in(path, _COLUMNS):
        ids = dataset.layout.names.matches(from_cell(frame))
        if len(ids) != 1 or not dataset.sequence_of(ids[0]):
            strangers.add(from_cell(frame).partition("#")[0])
            continue
        track, *pixels, confidence, sureness = (number_in(cell, place) for cell in cells)
        x, y, left, top, right, bottom = map(nearest_pixel, pixels)
        own = tracks.setdefault((folder_of(ids[0]), track), Proposed([], from_cell(name) or UNKNOWN, sureness))
        if confidence:
            own.sightings.append(Sighting(dataset.number_of(ids[0]), x, y, (left, top, right, bottom), confidence))
    examples = some_of(sorted(strangers))
    require(tracks or not strangers, f"{path} is about other frames than these: {examples}")
    if strangers:
        warn(f"{path}: these are in no clip of this folder, and are left out: {examples}")
    by_clip: defaultdict[str, list[Proposed]] = defaultdict(list)
    for (clip, _), proposed in tracks.items():
        by_clip[clip] += [proposed._replace(sightings=sorted(proposed.sightings))] * bool(proposed.sightings)
    return dict(by_clip)
