"""The files that `predict` writes."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from mclc.core.detections import Detection
from mclc.errors import import_extra
from mclc.files.atomic import atomic_write
from mclc.files.table import encoding_for
from mclc.files.text import as_cell
from mclc.frames.layouts.layout import Layout
from mclc.frames.masks import write_mask, write_png, write_probability
from mclc.frames.video.writer import video_writer
from mclc.pipeline.results import Result
from mclc.reports.exports import WRITERS, Export, Searched
from mclc.reports.pictures import Bracket, overlay
from mclc.reports.trails import Trail, Trails
from mclc.support.threads import parallel_map
from mclc.wording import counted

COLUMNS = ["frame", "x", "y", "xmin", "ymin", "xmax", "ymax", "area", "confidence"]
STREAM = "stream"  # its name, where a clip has its own


@dataclass
class Tally:
    """What was found in one clip or folder."""

    frames: int = 0
    frames_with_detections: int = 0
    detections: int = 0
    tracks: int = 0

    def add(self, result: Result) -> None:
        self.frames += 1
        self.frames_with_detections += bool(result.detections)
        self.detections += len(result.detections)
        self.tracks = max([self.tracks, *(found.track or 0 for found in result.detections)])

    def __str__(self) -> str:
        frames = counted(self.frames, "frame")
        if not self.detections:
            return f"nothing found in {frames}"
        tracks = f", on {counted(self.tracks, 'track')}" if self.tracks else ""
        return f"{counted(self.detections, 'detection')} in {self.frames_with_detections} of {frames}{tracks}"


@dataclass(frozen=True)
class Outputs:
    """What is written besides detections.csv. Without a `folder`, no file is."""

    folder: Path | None
    masks: bool = True
    overlays: bool = False
    probabilities: bool = False
    videos: bool = False
    exports: Sequence[str] = ()  # keys of `exports.WRITERS`
    json_lines: TextIO | None = None


class ResultWriter:
    """For the frames of `layout`, or for a stream if there is none."""

    def __init__(self, outputs: Outputs, layout: Layout | None, stride: int = 1) -> None:
        self._stride = stride
        self.outputs, self.layout, self._folder = outputs, layout, outputs.folder or Path()
        self.table = self._folder / "detections.csv"
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)  # by clip or folder
        self._rows: Any = None
        if outputs.videos:
            import_extra("av", "video")

    def files(self) -> Iterator[Path]:
        """All that will be written; of a stream's pictures, those that might be replaced."""
        yield self.table
        sequences = self.layout.names.sequences if self.layout else [STREAM]
        for kind in (kind for kind in ("masks", "overlays", "probabilities") if getattr(self.outputs, kind)):
            ids = self.layout.images if self.layout else (path.stem for path in (self._folder / kind).glob("*.png"))
            yield from (self._picture(kind, id_) for id_ in ids)
        yield from map(self._video, sequences if self.outputs.videos else ())
        for sequence, format_ in product(sequences, self.outputs.exports):
            yield from self._export(sequence).files(format_)

    @contextmanager
    def rows(self, with_tracks: bool) -> Iterator[None]:
        """Keeps the table open for `write`. An interrupted run keeps the rows that it has found."""
        if not self.outputs.folder:
            yield
            return
        names = (frame.name(id_) for id_, frame in self.layout.images.items()) if self.layout else ()
        interruption = None
        # A stream's table grows in place, so that it can be followed, and outlasts a power cut.
        with atomic_write(self.table, or_beside=True) if self.layout else self.table.open("wb", buffering=0) as file:
            text = io.TextIOWrapper(file, encoding_for(names), "backslashreplace", newline="", write_through=True)
            self._rows = csv.writer(text, lineterminator="\n")
            self._rows.writerow(COLUMNS + ["track"] * with_tracks + ["time"] * (not self.layout))
            try:
                yield
            except BaseException as error:
                interruption = error
            text.detach()
        if interruption:
            raise interruption

    def write(self, sequence: str, results: Iterable[Result], rate: float | None, threads: int = 1) -> None:
        """One clip, folder or stream. Pictures are drawn in threads, so that the network need not wait."""
        searched, trails = [], Trails()
        with_trails = ((result, trails.add(result.detections)) for result in map(self._announce, results))
        with video_writer(self._video(sequence), rate) if self.outputs.videos else nullcontext() as append:
            for result, picture in parallel_map(self._write_pictures, with_trails, threads, ahead=1):
                self.tallies[sequence].add(result)
                self._write_rows(result)
                if append and picture is not None:
                    append(picture)
                if self.outputs.exports:
                    searched.append(Searched(result.origin.id, result.origin.shape, result.detections))
        for format_ in self.outputs.exports:
            WRITERS[format_](self._export(sequence), searched)

    def write_probability(self, id_: str, probability: np.ndarray) -> None:
        """Write a probability map, as 0 to 255."""
        write_probability(self._picture("probabilities", id_), probability)

    def _announce(self, result: Result) -> Result:
        if self.outputs.json_lines:
            print(json_line(result), file=self.outputs.json_lines, flush=True)
        return result

    def _write_rows(self, result: Result) -> None:
        time = [] if self.layout else [f"{result.time or 0:.3f}"]
        for found in result.detections if self._rows else ():
            place = f"{found.x:.2f}", f"{found.y:.2f}", *found.box, found.area
            track = [found.track] if found.track else []
            self._rows.writerow([as_cell(result.name), *place, f"{found.confidence:.4f}", *track, *time])

    def _write_pictures(self, drawn: tuple[Result, list[Trail]]) -> tuple[Result, np.ndarray | None]:
        result, trails = drawn
        if self.outputs.masks:
            write_mask(self._picture("masks", result.origin.id), result.mask)
        if not (self.outputs.overlays or self.outputs.videos):
            return result, None
        picture = overlay(result.frame, map(_bracket, result.detections), trails=trails)
        if self.outputs.overlays:
            write_png(self._picture("overlays", result.origin.id), picture)
        return result, picture

    def _export(self, sequence: str) -> Export:
        assert self.layout
        return Export(self._folder, self.layout, sequence, self._stride)

    def _picture(self, kind: str, id_: str) -> Path:
        return self._folder / kind / f"{id_}.png"

    def _video(self, sequence: str) -> Path:
        return self._folder / "videos" / f"{sequence or 'frames'}.mp4"


def json_line(result: Result) -> str:
    """One frame, with its detections under the names of their columns."""
    detections = []
    for found in result.detections:
        values = round(found.x, 2), round(found.y, 2), *found.box, found.area, round(found.confidence, 4)
        detections.append(dict(zip(COLUMNS[1:], values, strict=True)) | ({"track": found.track} if found.track else {}))
    number, time, received, dropped = result.origin.moment
    line: dict[str, Any] = {"frame": result.name, "number": number, "time": time and round(time, 4)}
    line |= {"received": round(received, 4), "dropped": dropped} if received else {}
    return json.dumps(line | {"detections": detections})


def _bracket(found: Detection) -> Bracket:
    track = f"#{found.track} " if found.track else ""
    return Bracket(found.box, track + (f"{found.confidence:.2f}" if found.confidence else "unseen"))
