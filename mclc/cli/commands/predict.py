"""mclc predict"""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from jsonargparse import Namespace

from mclc.api.predicting import Search, predict_files, predict_stream
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.config.predictor import build_predictor
from mclc.core.detections import UNKNOWN
from mclc.errors import require
from mclc.files.text import listed
from mclc.frames.video.live import is_live
from mclc.frames.video.stream import Stream
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.sources import FileSource
from mclc.reports.results import Outputs
from mclc.wording import counted, printable


def main(arguments: Arguments) -> None:
    """Detect in every frame. An unreadable one is reported at the end, when the others are done."""
    options = Options(replace(arguments, positionals=()), {"model": None})
    config = options.parse(options.parser(), "images")
    require(0 <= config.threshold <= 1, "--threshold must be between 0 and 1")
    require(config.stride > 0, "--stride must be 1 or more")
    sources = [config.images, *arguments.positionals]
    require(len(sources) == 1 or not any(map(is_live, sources)), "give one stream at a time, and no files with it")
    outputs = _outputs(config, sys.stdout)
    with redirect_stdout(sys.stderr if config.jsonl else sys.stdout):
        predictor = build_predictor(options, config, config.device)
        if config.track or predictor.classifier.names_stills:
            outputs = replace(outputs, classes=[*predictor.classifier.classes, UNKNOWN])
        search = Search(config.threshold, None if config.classes is None else _chosen(config.classes, outputs.classes))
        (_in_stream if is_live(config.images) else _in_files)(predictor, sources, outputs, search, config)


def _chosen(given: str, classes: Sequence[str]) -> set[str]:
    require(classes, "this detector names whole tracks, so --classes needs --track")
    known, wanted = {name.casefold(): name for name in classes}, listed(given)
    for name in wanted or [""]:
        require(
            name.casefold() in known, f"--classes: this detector has no class '{name}'. It has: {', '.join(classes)}"
        )
    return {known[name.casefold()] for name in wanted}


def _outputs(config: Namespace, stdout: TextIO) -> Outputs:
    wants_files = config.masks or config.overlays or config.probabilities or config.video or config.labels
    require(config.out or (config.jsonl and not wants_files), "give --out (see mclc predict --help)")
    is_for_files = bool(config.out) and not is_live(config.images)
    return Outputs(
        Path(config.out) if config.out else None,
        masks=is_for_files if config.masks is None else config.masks,
        overlays=config.overlays,
        probabilities=config.probabilities,
        videos=config.video,
        exports=["mot", "cvat"] * (config.track and is_for_files) + [config.labels] * bool(config.labels),
        json_lines=stdout if config.jsonl else None,
        tracks=config.track,
    )


def _in_stream(predictor: Predictor, sources: list[str], outputs: Outputs, search: Search, config: Namespace) -> None:
    stream = Stream(sources[0], config.stride)
    print(printable(f"Watching {stream.name}. Ctrl+C stops."), flush=True)
    tally = predict_stream(predictor, stream, outputs, search, config.overwrite)
    print(printable(f"{stream.name}: {tally}; {counted(stream.dropped, 'frame')} dropped"))


def _in_files(predictor: Predictor, sources: list[str], outputs: Outputs, search: Search, config: Namespace) -> None:
    files = FileSource(sources, predictor.picture, config.stride)
    tallies = predict_files(predictor, files, outputs, search, config.overwrite)
    for name, tally in tallies.items():
        if config.track or name in files.clips:
            print(printable(f"{files.layout.sequence_name(name)}: {tally}"))
    detections = sum(tally.detections for tally in tallies.values())
    frames = sum(tally.frames for tally in tallies.values())
    where = f": {outputs.folder / 'detections.csv'}" if outputs.folder else ""
    print(f"{counted(detections, 'detection')} in {counted(frames, 'frame')}{where}")
    files.check()
