"""The files that `predict` writes."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mclc.inference.predictor import Detection
from mclc.io.atomic import atomic_write
from mclc.io.masks import write_mask, write_png, write_probability
from mclc.io.names import folder_of
from mclc.io.sources import StoredFrame
from mclc.io.table import encoding_for
from mclc.io.text import as_cell
from mclc.reports.pictures import Bracket, overlay
from mclc.wording import counted

COLUMNS = ["frame", "x", "y", "xmin", "ymin", "xmax", "ymax", "area", "confidence"]


class Finding(NamedTuple):
    """What is written of one frame."""

    id: str
    detections: list[Detection]
    mask: np.ndarray
    tracks: Sequence[int] | None = None


@dataclass
class Tally:
    """What has been written of one clip or folder."""

    frames: int = 0
    frames_with_detections: int = 0
    detections: int = 0
    tracks: set[int] = field(default_factory=set)

    def add(self, finding: Finding) -> None:
        self.frames += 1
        self.frames_with_detections += bool(finding.detections)
        self.detections += len(finding.detections)
        self.tracks.update(finding.tracks or ())

    def __str__(self) -> str:
        frames = counted(self.frames, "frame")
        if not self.detections:
            return f"nothing found in {frames}"
        tracks = f", on {counted(len(self.tracks), 'track')}" if self.tracks else ""
        return f"{counted(self.detections, 'detection')} in {self.frames_with_detections} of {frames}{tracks}"


@dataclass
class Findings:
    """The output folder. The flags say what it holds besides masks and detections.csv."""

    folder: Path
    frames: Mapping[str, StoredFrame]
    overlays: bool
    probabilities: bool
    tracks: bool
    tallies: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))  # by clip or folder

    @property
    def table(self) -> Path:
        return self.folder / "detections.csv"

    def files(self) -> Iterator[Path]:
        """All that will be written, but for videos."""
        yield self.table
        wanted = {"masks": True, "overlays": self.overlays, "probabilities": self.probabilities}
        yield from (self._picture(kind, id_) for kind in wanted if wanted[kind] for id_ in self.frames)

    def video(self, sequence: str) -> Path:
        """Where the overlay video of a clip or folder goes."""
        return self.folder / "videos" / f"{sequence or 'frames'}.mp4"

    def write_probability(self, id_: str, probability: np.ndarray) -> None:
        """If it is wanted."""
        if self.probabilities:
            write_probability(self._picture("probabilities", id_), probability)

    def write_pictures(self, finding: Finding, pixels: np.ndarray | None) -> np.ndarray | None:
        """Write the mask. Given the frame's pixels, draw its overlay, write that if it is wanted, and return it."""
        write_mask(self._picture("masks", finding.id), finding.mask)
        if pixels is None:
            return None
        picture = overlay(pixels, _brackets(finding))
        if self.overlays:
            write_png(self._picture("overlays", finding.id), picture)
        return picture

    @contextmanager
    def rows(self) -> Iterator[Callable[[Finding], None]]:
        """Rows go to disk as they come. An interrupted run keeps what it found."""
        names = (frame.name(id_) for id_, frame in self.frames.items())
        interruption = None
        with atomic_write(self.table) as file:
            text = io.TextIOWrapper(file, encoding_for(names), "backslashreplace", newline="", write_through=True)
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(COLUMNS + ["track"] * self.tracks)
            try:
                yield lambda finding: writer.writerows(self._rows(finding))
            except BaseException as error:
                interruption = error
            text.detach()
        if interruption:
            raise interruption

    def _rows(self, finding: Finding) -> Iterator[list[object]]:
        name = as_cell(self.frames[finding.id].name(finding.id))
        self.tallies[folder_of(finding.id)].add(finding)
        for number, (x, y, box, area, confidence) in enumerate(finding.detections):
            track = [] if finding.tracks is None else [finding.tracks[number]]
            yield [name, f"{x:.2f}", f"{y:.2f}", *box, area, f"{confidence:.4f}", *track]

    def _picture(self, kind: str, id_: str) -> Path:
        return self.folder / kind / f"{id_}.png"


def _brackets(finding: Finding) -> Iterable[Bracket]:
    for number, found in enumerate(finding.detections):
        track = "" if finding.tracks is None else f"#{finding.tracks[number]} "
        yield Bracket(found.box, track + (f"{found.confidence:.2f}" if found.confidence else "unseen"))
