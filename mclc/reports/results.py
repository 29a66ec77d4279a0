"""The files that `predict` writes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from mclc.core.detections import UNKNOWN, Detection
from mclc.errors import import_extra
from mclc.files.table import encoding_for
from mclc.frames.layouts.layout import Layout
from mclc.frames.masks import write_mask, write_png, write_probability
from mclc.frames.video.writer import video_writer
from mclc.pipeline.results import OpenTracks, Result
from mclc.reports import tables
from mclc.reports.exports import WRITERS, Export, Searched
from mclc.reports.pictures import Bracket, overlay
from mclc.reports.trails import Trail, Trails
from mclc.support.threads import parallel_map
from mclc.wording import counted

DETECTIONS, TRACKS = "detections.csv", "tracks.csv"
STREAM = "stream"  # its name, where a clip has its own


@dataclass
class Tally:
    """What was found in one clip or folder."""

    frames: int = 0
    frames_with_detections: int = 0
    detections: int = 0
    tracks: Counter[str] = field(default_factory=Counter)  # by class

    def add(self, result: Result) -> None:
        self.frames += 1
        self.frames_with_detections += bool(result.detections)
        self.detections += len(result.detections)

    def __str__(self) -> str:
        frames = counted(self.frames, "frame")
        if not self.detections:
            return f"nothing found in {frames}"
        classes = ", ".join(f"{count} {name}" for name, count in self.tracks.most_common())
        tracks = f", on {counted(self.tracks.total(), 'track')} ({classes})" if self.tracks else ""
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
    tracks: bool = False
    classes: Sequence[str] = ()  # all that a detection may have; none where nothing is named


class ResultWriter:
    """For the frames of `layout`, or for a stream if there is none."""

    def __init__(self, outputs: Outputs, layout: Layout | None, stride: int = 1) -> None:
        self._stride = stride
        self.outputs, self.layout, self._folder = outputs, layout, outputs.folder or Path()
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)  # by clip or folder
        self._rows: dict[str, Callable[[tables.Row], Any]] = defaultdict(lambda: lambda row: None)  # by table
        if outputs.videos:
            import_extra("av", "video")

    def files(self) -> Iterator[Path]:
        """All that will be written; of a stream's pictures, those that might be replaced."""
        yield from (self._folder / name for name in self._columns())
        sequences = self.layout.names.sequences if self.layout else [STREAM]
        for kind in (kind for kind in ("masks", "overlays", "probabilities") if getattr(self.outputs, kind)):
            ids = self.layout.images if self.layout else (path.stem for path in (self._folder / kind).glob("*.png"))
            yield from (self._picture(kind, id_) for id_ in ids)
        yield from map(self._video, sequences if self.outputs.videos else ())
        for sequence, format_ in product(sequences, self.outputs.exports):
            yield from self._export(sequence).files(format_)

    def _columns(self) -> dict[str, list[str]]:
        """By table."""
        outputs, frames = self.outputs, self.layout.images.values() if self.layout else ()
        has_time = outputs.tracks or not self.layout or any(frame.number is not None for frame in frames)
        further = ["track"] * outputs.tracks + ["time"] * has_time + tables.CLASS_COLUMNS * bool(outputs.classes)
        columns = {DETECTIONS: tables.DETECTION_COLUMNS + further}
        return columns | ({TRACKS: tables.TRACK_COLUMNS} if outputs.tracks else {})

    @contextmanager
    def open_tables(self) -> Iterator[None]:
        """For `write`."""
        names = [frame.name(id_) for id_, frame in self.layout.images.items()] if self.layout else []
        encoding = encoding_for([*names, *self.outputs.classes])
        with ExitStack() as stack:
            for name, columns in self._columns().items() if self.outputs.folder else ():
                writer = tables.table_writer(self._folder / name, columns, encoding, is_live=not self.layout)
                self._rows[name] = stack.enter_context(writer)
            yield

    def write(self, sequence: str, results: Iterable[Result], rate: float | None, threads: int = 1) -> None:
        """One clip, folder or stream. Pictures are drawn in threads, so that the network need not wait."""
        searched, trails, tracks = [], Trails(), OpenTracks()
        with_trails = ((result, trails.add(result.detections)) for result in map(self._announce, results))
        with video_writer(self._video(sequence), rate) if self.outputs.videos else nullcontext() as append:
            for result, picture in parallel_map(self._write_pictures, with_trails, threads, ahead=1):
                self.tallies[sequence].add(result)
                for found in result.detections:
                    self._rows[DETECTIONS](tables.detection_row(found) | {"frame": result.name, "time": result.time})
                for track in tracks.add(result):
                    self.tallies[sequence].tracks[track.class_name] += 1
                    self._rows[TRACKS](tables.track_row(track))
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
            print(tables.json_line(result), file=self.outputs.json_lines, flush=True)
        return result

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
        return Export(self._folder, self.layout, sequence, self._stride, self.outputs.classes)

    def _picture(self, kind: str, id_: str) -> Path:
        return self._folder / kind / f"{id_}.png"

    def _video(self, sequence: str) -> Path:
        return self._folder / "videos" / f"{sequence or 'frames'}.mp4"


def _bracket(found: Detection) -> Bracket:
    track = f"#{found.track} " if found.track else ""
    name = "" if found.class_name in (None, UNKNOWN) else f"{found.class_name} "
    return Bracket(found.box, track + name + (f"{found.confidence:.2f}" if found.confidence else "unseen"))
