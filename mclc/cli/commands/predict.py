"""mclc predict"""

import hashlib
import math
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from jsonargparse import Namespace

from mclc.api.predicting import Search, predict_files
from mclc.api.watching import predict_stream
from mclc.checkpoints.run import locate
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.config.predictor import build_predictor
from mclc.core.detections import UNKNOWN
from mclc.errors import require
from mclc.files.results import DETECTIONS
from mclc.files.text import listed
from mclc.frames.video.live import is_live
from mclc.frames.video.stream import Stream
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.recordings import Selection, parse_clock, parse_seconds
from mclc.pipeline.sources import FileSource
from mclc.reports.announcing import Announcer
from mclc.reports.publishing import REPORT
from mclc.reports.results import Outputs
from mclc.wording import counted, printable

_CHANGE_NO_RESULT = ("config", "images", "out", "overwrite", "cluster", "device", "tile", "jsonl")


def main(arguments: Arguments) -> None:
    """Detect in every frame. An unreadable one is reported at the end, when the others are done."""
    options = Options(replace(arguments, positionals=()), {"model": None})
    config = options.parse(options.parser(), "images")
    require(0 <= config.threshold <= 1, "--threshold must be between 0 and 1")
    require(config.stride > 0, "--stride must be 1 or more")
    sources = [config.images, *arguments.positionals]
    require(len(sources) == 1 or not any(map(is_live, sources)), "give one stream at a time, and no files with it")
    outputs, selection = _outputs(config), _selection(config)
    search = Search(config.threshold, announcer=Announcer(sys.stdout) if config.jsonl else None, cluster=config.cluster)
    with redirect_stdout(sys.stderr if config.jsonl else sys.stdout):
        predictor = build_predictor(options, config, config.device)
        if config.track or predictor.classifier.names_stills:
            outputs = replace(outputs, classes=[*predictor.classifier.classes, UNKNOWN])
        if config.classes is not None:
            search = search._replace(classes=_chosen(config.classes, outputs.classes))
        if is_live(config.images):
            require(
                selection == Selection(config.stride), "--start, --end, --join and --clock are for files, not streams"
            )
            _in_stream(predictor, Stream(config.images, config.stride), outputs, search, config.overwrite)
            return
        # A cluster's workers have working folders of their own.
        sources = [os.path.abspath(os.path.expanduser(each)) for each in sources] if config.cluster else sources
        files = FileSource(sources, predictor.picture, selection)
        _in_files(predictor, files, outputs, search._replace(job=_digest(config, files)), config.overwrite)


def _outputs(config: Namespace) -> Outputs:
    wants_files = (
        config.masks or config.overlays or config.probabilities or config.video or config.labels or config.clips
    )
    require(config.out or (config.jsonl and not wants_files), "give --out (see mclc predict --help)")
    require(config.track or not config.clips, "--clips needs --track")
    needs_this_machine = config.probabilities or config.engine == "onnx"
    require(
        not (config.cluster and needs_this_machine), "--cluster goes with neither --probabilities nor --engine onnx"
    )
    is_for_files = bool(config.out) and not is_live(config.images)
    return Outputs(
        Path(config.out) if config.out else None,
        masks=config.masks,
        overlays=config.overlays,
        probabilities=config.probabilities,
        videos=config.video,
        clips=config.clips,
        exports=["mot", "cvat"] * (config.track and is_for_files) + [config.labels] * bool(config.labels),
        tracks=config.track,
    )


def _selection(config: Namespace) -> Selection:
    start = 0 if config.start is None else parse_seconds(config.start, "--start")
    end = math.inf if config.end is None else parse_seconds(config.end, "--end")
    require(start < end, "--end must be later than --start")
    return Selection(config.stride, start, end, config.join, config.clock and parse_clock(config.clock))


def _chosen(given: str, classes: Sequence[str]) -> set[str]:
    require(classes, "this detector names whole tracks, so --classes needs --track")
    known, wanted = {name.casefold(): name for name in classes}, listed(given)
    for name in wanted or [""]:
        require(
            name.casefold() in known, f"--classes: this detector has no class '{name}'. It has: {', '.join(classes)}"
        )
    return {known[name.casefold()] for name in wanted}


def _digest(config: Namespace, files: FileSource) -> str:
    """Of all that the results depend on."""
    paths = {frame.source: frame.path for frame in files.layout.images.values()}.values()
    others = [locate(config.ckpt_path)] if config.ckpt_path else []
    others += [Path(config.ignore)] if config.ignore and os.path.isfile(config.ignore) else []
    stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in (*paths, *others)]
    settings = sorted((key, str(value)) for key, value in config.items() if key not in _CHANGE_NO_RESULT)
    return hashlib.sha256(ascii((version("mclc"), list(files.recordings), stamps, settings)).encode()).hexdigest()


def _in_stream(predictor: Predictor, stream: Stream, outputs: Outputs, search: Search, overwrite: bool) -> None:
    print(printable(f"Watching {stream.name}. Ctrl+C stops."), flush=True)
    tally = predict_stream(predictor, stream, outputs, search, overwrite)
    damaged = f", {stream.damaged} damaged" if stream.damaged else ""
    print(printable(f"{stream.name}: {tally}; {counted(stream.dropped, 'frame')} dropped{damaged}"))


def _in_files(predictor: Predictor, files: FileSource, outputs: Outputs, search: Search, overwrite: bool) -> None:
    tallies = predict_files(predictor, files, outputs, search, overwrite)
    for name, tally in tallies.items():
        if outputs.tracks or name in files.clips:
            print(printable(f"{files.recordings[name].name}: {tally}"))
    detections = sum(tally.detections for tally in tallies.values())
    frames = sum(tally.frames for tally in tallies.values())
    where = f": {outputs.path(DETECTIONS)}" if outputs.folder else ""
    print(f"{counted(detections, 'detection')} in {counted(frames, 'frame')}{where}")
    if outputs.folder and outputs.tracks:
        print(f"What passed, and when: {outputs.path(REPORT)}")
    files.check()
