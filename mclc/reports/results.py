"""The files that `predict` writes."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from mclc.detections import Detection, TrackedDetection
from mclc.errors import import_extra
from mclc.inference.results import Result
from mclc.io.atomic import atomic_write
from mclc.io.layouts.layout import Layout
from mclc.io.masks import write_mask, write_png, write_probability
from mclc.io.table import encoding_for
from mclc.io.text import as_cell
from mclc.io.video.writer import video_writer
from mclc.reports.exports import WRITERS, Export, Searched
from mclc.reports.pictures import Bracket, overlay
from mclc.support.threads import parallel_map
from mclc.wording import counted

COLUMNS = ["frame", "x", "y", "xmin", "ymin", "xmax", "ymax", "area", "confidence"]


@dataclass
class Tally:
    """What was found in one clip or folder."""

    frames: int = 0
    frames_with_detections: int = 0
    detections: int = 0
    tracks: set[int] = field(default_factory=set)

    def add(self, result: Result) -> None:
        self.frames += 1
        self.frames_with_detections += bool(result.detections)
        self.detections += len(result.detections)
        self.tracks.update(found.track for found in result.detections if isinstance(found, TrackedDetection))

    def __str__(self) -> str:
        frames = counted(self.frames, "frame")
        if not self.detections:
            return f"nothing found in {frames}"
        tracks = f", on {counted(len(self.tracks), 'track')}" if self.tracks else ""
        return f"{counted(self.detections, 'detection')} in {self.frames_with_detections} of {frames}{tracks}"


@dataclass
class ResultWriter:
    """The output folder for the frames of `layout`. The flags say what it holds besides masks and detections.csv."""

    folder: Path
    layout: Layout
    overlays: bool
    probabilities: bool
    videos: bool
    exports: Sequence[str] = ()  # keys of `exports.WRITERS`
    tallies: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))  # by clip or folder

    def __post_init__(self) -> None:
        self.table = self.folder / "detections.csv"
        if self.videos:
            import_extra("av", "video")

    def files(self) -> Iterator[Path]:
        """All that will be written."""
        yield self.table
        wanted = {"masks": True, "overlays": self.overlays, "probabilities": self.probabilities}
        yield from (self._picture(kind, id_) for kind in wanted if wanted[kind] for id_ in self.layout.images)
        yield from map(self._video, self.layout.names.sequences if self.videos else ())
        for sequence, format_ in product(self.layout.names.sequences, self.exports):
            yield from Export(self.folder, self.layout, sequence).files(format_)

    @contextmanager
    def rows(self, with_tracks: bool) -> Iterator[None]:
        """Keeps the table open for `write`. An interrupted run keeps the rows that it has found."""
        names = (frame.name(id_) for id_, frame in self.layout.images.items())
        interruption = None
        with atomic_write(self.table, or_beside=True) as file:
            text = io.TextIOWrapper(file, encoding_for(names), "backslashreplace", newline="", write_through=True)
            self._rows = csv.writer(text, lineterminator="\n")
            self._rows.writerow(COLUMNS + ["track"] * with_tracks)
            try:
                yield
            except BaseException as error:
                interruption = error
            text.detach()
        if interruption:
            raise interruption

    def write(self, sequence: str, results: Iterable[Result], threads: int) -> None:
        """The results of one clip or folder. Pictures are drawn in threads, so that the network need not wait."""
        rate = self.layout.images[self.layout.names.sequences[sequence][0]].source.frame_rate
        searched = []
        with video_writer(self._video(sequence), rate) if self.videos else nullcontext() as append:
            for result, picture in parallel_map(self._write_pictures, results, threads, ahead=1):
                self.tallies[sequence].add(result)
                for x, y, box, area, confidence, *track in result.detections:
                    row = [as_cell(result.name), f"{x:.2f}", f"{y:.2f}", *box, area, f"{confidence:.4f}", *track]
                    self._rows.writerow(row)
                if append and picture is not None:
                    append(picture)
                if self.exports:
                    searched.append(Searched(result.id, result.mask.shape, result.detections))
        for format_ in self.exports:
            WRITERS[format_](Export(self.folder, self.layout, sequence), searched)

    def write_probability(self, id_: str, probability: np.ndarray) -> None:
        """Write a probability map, if those are wanted."""
        if self.probabilities:
            write_probability(self._picture("probabilities", id_), probability)

    def _write_pictures(self, result: Result) -> tuple[Result, np.ndarray | None]:
        write_mask(self._picture("masks", result.id), result.mask)
        if not (self.overlays or self.videos):
            return result, None
        picture = overlay(result.frame, map(_bracket, result.detections))
        if self.overlays:
            write_png(self._picture("overlays", result.id), picture)
        return result, picture

    def _picture(self, kind: str, id_: str) -> Path:
        return self.folder / kind / f"{id_}.png"

    def _video(self, sequence: str) -> Path:
        return self.folder / "videos" / f"{sequence or 'frames'}.mp4"


def _bracket(found: Detection | TrackedDetection) -> Bracket:
    track = f"#{found.track} " if isinstance(found, TrackedDetection) else ""
    return Bracket(found.box, track + (f"{found.confidence:.2f}" if found.confidence else "unseen"))
