"""The files that `predict` writes for each frame and each track, whether they come from files or from a stream."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from mclc.core.detections import UNKNOWN, Detection
from mclc.core.tracks import Track
from mclc.errors import import_extra
from mclc.files.results import DETECTIONS, TRACKS
from mclc.files.table import encoding_for
from mclc.frames.masks import write_mask, write_png
from mclc.frames.video.writer import video_writer
from mclc.pipeline.results import OpenTracks, Result
from mclc.reports import tables
from mclc.reports.pictures import Bracket, overlay
from mclc.reports.trails import Trail, Trails
from mclc.support.threads import parallel_map
from mclc.wording import counted

MOST_POINTS = 2**14  # of a track, so that a lamp which is followed for weeks does not fill the memory


@dataclass
class Tally:
    """What was found in one clip or folder."""

    frames: int = 0
    frames_with_detections: int = 0
    detections: int = 0
    tracks: Counter[str] = field(default_factory=Counter)  # by class

    def add(self, result: Result, ended: Iterable[Track]) -> None:
        self.frames += 1
        self.frames_with_detections += bool(result.detections)
        self.detections += len(result.detections)
        self.tracks.update(track.class_name for track in ended)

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
    masks: bool | None = None  # by default for pictures, and not for the frames of a clip or a stream
    overlays: bool = False
    probabilities: bool = False
    videos: bool = False
    clips: bool = False
    exports: Sequence[str] = ()  # keys of `exports.WRITERS`
    tracks: bool = False
    classes: Sequence[str] = ()  # all that a detection may have; none where nothing is named

    def __post_init__(self) -> None:
        if self.videos or self.clips:
            import_extra("av", "video")

    def path(self, *parts: str) -> Path:
        assert self.folder
        return self.folder.joinpath(*parts)

    def picture(self, kind: str, id_: str) -> Path:
        return self.path(kind, f"{id_}.png")

    def video(self, sequence: str) -> Path:
        return self.path("videos", f"{sequence or 'frames'}.mp4")

    def columns(self, has_time: bool) -> dict[str, list[str]]:
        """By table."""
        further = ["track"] * self.tracks + ["time"] * has_time + tables.CLASS_COLUMNS * bool(self.classes)
        columns = {DETECTIONS: tables.DETECTION_COLUMNS + further}
        return columns | ({TRACKS: tables.TRACK_COLUMNS} if self.tracks else {})


class ResultWriter:
    """`has_mask` says of a frame's id whether it gets one. `on_frame` is told of each result and its ended tracks."""

    def __init__(self, outputs: Outputs, has_mask: Callable[[str], bool]) -> None:
        self.outputs, self._has_mask = outputs, has_mask
        self.on_frame: Callable[[Result, list[Track]], Any] = lambda result, tracks: None
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)  # by recording
        self._rows: dict[str, Callable[[tables.Row], Any]] = defaultdict(lambda: lambda row: None)  # by table
        self._tracks = OpenTracks(MOST_POINTS)

    @contextmanager
    def open_tables(self, has_time: bool, names: Iterable[str] = (), appends: bool = False) -> Iterator[None]:
        """For `write`. `names` are those of the frames."""
        encoding = encoding_for(chain(self.outputs.classes, names))
        with ExitStack() as stack:
            for name, columns in self.outputs.columns(has_time).items() if self.outputs.folder else ():
                self._rows[name] = stack.enter_context(
                    tables.writer(self.outputs.path(name), columns, encoding, appends)
                )
            yield

    def write(self, sequence: str, results: Iterable[Result], rate: float | None, threads: int = 1) -> None:
        """One clip, folder or stream. Pictures are drawn in threads."""
        trails = Trails()
        with_trails = ((result, trails.add(result.detections)) for result in results)
        with video_writer(self.outputs.video(sequence), rate) if self.outputs.videos else nullcontext() as append:
            for result, picture in parallel_map(self._write_pictures, with_trails, threads, ahead=1):
                ended = self._tracks.add(result)
                self.tallies[sequence].add(result, ended)
                for found in result.detections:
                    row = tables.detection_row(found) | {"frame": result.name, "time": result.time}
                    self._rows[DETECTIONS](row)
                for track in ended:
                    self._rows[TRACKS](tables.track_row(track))
                if append and picture is not None:
                    append(picture)
                self.on_frame(result, ended)

    def _write_pictures(self, drawn: tuple[Result, list[Trail]]) -> tuple[Result, np.ndarray | None]:
        result, trails = drawn
        if self._has_mask(result.origin.id):
            write_mask(self.outputs.picture("masks", result.origin.id), result.mask)
        if not (self.outputs.overlays or self.outputs.videos):
            return result, None
        picture = overlay(result.frame, map(bracket, result.detections), trails=trails)
        if self.outputs.overlays:
            write_png(self.outputs.picture("overlays", result.origin.id), picture)
        return result, picture


def bracket(found: Detection) -> Bracket:
    """With its track, its class and its confidence."""
    track = f"#{found.track} " if found.track else ""
    name = "" if found.class_name in (None, UNKNOWN) else f"{found.class_name} "
    return Bracket(found.box, track + name + (f"{found.confidence:.2f}" if found.confidence else "unseen"))
