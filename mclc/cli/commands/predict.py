"""mclc predict"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from jsonargparse import Namespace
from tqdm import tqdm

from mclc.cli.detector import build_predictor, detector_options
from mclc.cli.findings import Finding, Findings
from mclc.cli.options import add_section, construct
from mclc.cli.output import claim, make_folder
from mclc.errors import UserError, import_extra, raise_problems, require, warn
from mclc.inference.network import NetworkPredictor
from mclc.inference.predictor import Prediction, Predictor
from mclc.io.layouts.discovery import frames_in
from mclc.io.layouts.layout import Layout
from mclc.io.names import folder_of
from mclc.io.video_writer import video_writer
from mclc.motion.history import Frame, History
from mclc.motion.sequences import sequences_in
from mclc.support.hardware import has_fast_bf16
from mclc.support.memory import keep_freed_memory
from mclc.support.threads import compute_threads, parallel_map
from mclc.tracking.rules import Rules
from mclc.tracking.tracker import Tracker
from mclc.wording import counted, printable, some_of

LARGE_FRAME = 2**22  # pixels; such frames go one at a time, and share the cores within the network
MOST_FILE_THREADS = 4
STUCK_AFTER = 12  # frames of a scene


def main(argv: Sequence[str]) -> None:
    """Detect in every frame. An unreadable one is reported at the end, when the others are done."""
    options, parser = detector_options("predict", argv)
    add_section(parser, Rules, "tracking", "Tracking")
    config = options.parse(parser, needed=["images", "out"])
    require(0 <= config.threshold <= 1, "--threshold must be between 0 and 1")
    source, rules = Path(config.images).expanduser(), construct(Rules, config.tracking)
    layout = _find_frames(source)
    findings = Findings(Path(config.out), layout.images, config.overlays, config.probabilities, config.track)
    sequences = layout.names.sequences
    videos = [findings.video(name) for name in sequences] if config.video else []
    if videos:
        import_extra("av", "video")
    require(not config.track or len(sequences) < len(layout.images), "--track needs a clip, or a folder of its frames")
    claim([*findings.files(), *videos], config.overwrite, (frame.path for frame in layout.images.values()))
    require(config.engine == "torch" or config.device in (None, "cpu"), "--engine onnx runs on the CPU; drop --device")
    predictor = _configured(
        build_predictor(options, config, "cpu" if config.engine == "onnx" else config.device), config
    )
    make_folder(findings.folder)
    keep_freed_memory()

    with (
        findings.rows() as write_rows,
        tqdm(desc="Detecting", total=len(layout.images), unit="frame", mininterval=0.5) as bar,
    ):
        job = _Job(predictor, layout, findings, config.threshold, config.video, write_rows, bar.update)
        clips = sequences if config.track else sequences_in(layout)
        for name, ids in sequences.items():
            job.write(name, job.tracked(ids, rules) if config.track else job.untracked(ids, is_clip=name in clips))
            if name in clips:
                bar.write(printable(f"{layout.sequence_name(name)}: {findings.tallies[name]}"))
    detections = sum(tally.detections for tally in findings.tallies.values())
    frames = sum(tally.frames for tally in findings.tallies.values())
    print(f"{counted(detections, 'detection')} in {counted(frames, 'frame')}: {findings.table}")
    raise_problems(f"{source} (the other frames are done)", list(dict.fromkeys(layout.problems)))


def _find_frames(source: Path) -> Layout:
    require(source.exists(), f"{source}: no such file or folder; check --images")
    layout = frames_in(source)
    skipped = [f"{path.name} ({reason})" for path, reason in layout.passed_over.items()]
    skipped += [path.name for path in layout.documents]
    if not layout.images:
        raise_problems(str(source), layout.problems)
        raise UserError(f"found no frames in {source}" + (f"; passed over {some_of(skipped, 10)}" if skipped else ""))
    if layout.masks:
        skipped.append(counted(len(layout.masks), "mask"))
    if skipped:
        warn(f"passed over in {source}, as no frames that mclc reads: {some_of(skipped, 10)}")
    return layout


def _configured(predictor: Predictor, config: Namespace) -> Predictor:
    if not isinstance(predictor, NetworkPredictor):
        return predictor
    if config.engine == "onnx":
        from mclc.inference.runtime import OnnxPredictor

        require(config.precision == "float32", "--engine onnx computes in float32; drop --precision")
        return OnnxPredictor(predictor.network, predictor.preprocessing, predictor.device, config.tile)
    bfloat16 = config.precision == "bfloat16"
    if bfloat16 and not has_fast_bf16(predictor.device):
        warn("this hardware has no fast bfloat16, so float32 is used")
        bfloat16 = False
    return replace(predictor, tile=config.tile, bfloat16=bfloat16)


@dataclass
class _Job:
    """Reading, the network and writing each have their threads, so that none waits for another."""

    predictor: Predictor
    layout: Layout
    findings: Findings
    threshold: float
    makes_video: bool
    write_rows: Callable[[Finding], None]
    advance: Callable[[], Any]

    @property
    def _draws(self) -> bool:
        return self.findings.overlays or self.makes_video

    def untracked(self, ids: list[str], is_clip: bool) -> Iterator[tuple[Finding, np.ndarray | None]]:
        for id_, frame, prediction in self._detect(ids, with_past=is_clip and self.predictor.uses_motion):
            yield Finding(id_, prediction.detections, prediction.mask), frame.pixels if self._draws else None

    def tracked(self, ids: list[str], rules: Rules) -> Iterator[tuple[Finding, np.ndarray | None]]:
        """In two passes, because a track is judged only at its end."""
        tracker, readable = Tracker(rules, self.threshold), []
        for id_, frame, prediction in self._detect(ids, with_past=True):
            tracker.add(frame, prediction)
            readable.append(id_)
        for id_, outcome in zip(readable, tracker.outcomes(), strict=True):
            pixels_to_draw = self._read(id_) if self._draws else None
            yield Finding(id_, outcome.detections, outcome.mask, outcome.tracks), pixels_to_draw

    def write(self, sequence: str, outcomes: Iterable[tuple[Finding, np.ndarray | None]]) -> None:
        def draw(outcome: tuple[Finding, np.ndarray | None]) -> tuple[Finding, np.ndarray | None]:
            finding, pixels = outcome
            return finding, self.findings.write_pictures(finding, pixels)

        first = self.layout.names.sequences[sequence][0]
        rate = self.layout.images[first].source.frame_rate
        threads = min(self._threads(first), MOST_FILE_THREADS)
        with video_writer(self.findings.video(sequence), rate) if self.makes_video else nullcontext() as append:
            for finding, picture in parallel_map(draw, outcomes, threads, ahead=1):
                self.write_rows(finding)
                if append and picture is not None:
                    append(picture)

    def _detect(self, ids: list[str], with_past: bool) -> Iterator[tuple[str, Frame, Prediction]]:
        as_frame = History().add if with_past else Frame
        for threads, alike in groupby(ids, self._threads):
            read = parallel_map(lambda id_: (id_, self._read(id_)), alike, min(threads, MOST_FILE_THREADS), ahead=1)
            readable = ((id_, as_frame(pixels)) for id_, pixels in read if pixels is not None)
            frames = (((id_, frame), frame) for id_, frame in readable)
            with closing(self.predictor.stream(frames, self.threshold, threads)) as predictions:  # type: ignore[type-var]
                for (id_, frame), prediction in predictions:
                    self.findings.write_probability(id_, prediction.probability)
                    if frame.history == STUCK_AFTER:
                        self._warn_of_stuck_pixels(id_, frame)
                    self.advance()
                    yield id_, frame, prediction

    def _warn_of_stuck_pixels(self, id_: str, frame: Frame) -> None:
        """They are known only once the camera has moved, so the first frames may have reported them."""
        stuck = frame.stuck_pixels()
        glaring = [f"{x},{y}" for y, x in stuck if frame.pixels[y, x] >= np.percentile(frame.pixels, 99.9)]
        if glaring:
            clip = self.layout.sequence_name(folder_of(id_))
            warn(f"{clip} has a stuck pixel at x,y = {some_of(glaring)}; a detection there is no target")

    def _threads(self, id_: str) -> int:
        if len(self.layout.images) == 1:
            return 1
        try:
            height, width = self.layout.images[id_].shape()
        except UserError:  # reading it reports that
            return 1
        return 1 if height * width > LARGE_FRAME else compute_threads()

    def _read(self, id_: str) -> np.ndarray | None:
        stored = self.layout.images[id_]
        try:
            return self.predictor.white_hot(stored.decode(), str(stored))
        except UserError as error:
            self.layout.problems.append(str(error))
            return None
