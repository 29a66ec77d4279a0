"""mclc predict"""

from dataclasses import replace
from pathlib import Path

from mclc.api.predicting import predict_files
from mclc.config.arguments import Arguments
from mclc.config.options import Options, add_section, construct
from mclc.config.predictor import build_predictor
from mclc.inference.sources import FileSource
from mclc.reports.results import ResultWriter
from mclc.tracking.rules import Rules
from mclc.wording import counted, printable


def main(arguments: Arguments) -> None:
    """Detect in every frame. An unreadable one is reported at the end, when the others are done."""
    options = Options(replace(arguments, positionals=()), {"model": None})
    parser = options.parser()
    add_section(parser, Rules, "tracking", "Tracking")
    config = options.parse(parser, "images", "out")
    predictor, rules = build_predictor(options, config, config.device), construct(Rules, config.tracking)
    files = FileSource([config.images, *arguments.positionals], predictor.picture)
    exports = ["mot", "cvat"] * config.track + [config.labels] * bool(config.labels)
    writer = ResultWriter(Path(config.out), files.layout, config.overlays, config.probabilities, config.video, exports)
    tallies = predict_files(
        predictor, files, writer, config.threshold, rules if config.track else None, config.overwrite
    )
    for name, tally in tallies.items():
        if config.track or name in files.clips:
            print(printable(f"{files.layout.sequence_name(name)}: {tally}"))
    detections = sum(tally.detections for tally in tallies.values())
    frames = sum(tally.frames for tally in tallies.values())
    print(f"{counted(detections, 'detection')} in {counted(frames, 'frame')}: {writer.table}")
    files.check()
