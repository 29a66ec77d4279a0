"""Detecting in files or in a stream, and writing what is found."""

import signal
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain, groupby, islice

from mclc.errors import require
from mclc.files.output import claim, make_folder
from mclc.frames.names import folder_of
from mclc.frames.video.stream import Stream
from mclc.pipeline.predictor import LIVE_DELAY, Predictor, T
from mclc.pipeline.results import Outlines, Predictions, Result, results_of, tracked
from mclc.pipeline.sources import MOST_FILE_THREADS, FileSource
from mclc.pipeline.stretches import in_stretches, is_worth_processes
from mclc.reports.results import STREAM, Outputs, ResultWriter, Tally
from mclc.support.memory import keep_freed_memory
from mclc.support.progress import progress
from mclc.tracking.candidates import Sightings
from mclc.tracking.rules import Rules


def predict_files(
    predictor: Predictor, files: FileSource, outputs: Outputs, threshold: float, rules: Rules | None, overwrite: bool
) -> dict[str, Tally]:
    """With `rules`, tracks decide. Returns what was found in each clip or folder."""
    frames, sequences = files.layout.images, files.layout.names.sequences
    require(not rules or len(sequences) < len(frames), "--track needs a clip, or a folder of its frames")
    writer = _writer(outputs, files, overwrite)
    with writer.rows(with_tracks=bool(rules)), closing(_results(predictor, files, writer, threshold, rules)) as results:
        for name, of_sequence in groupby(results, lambda result: folder_of(result.id)):
            first = sequences[name][0]
            rate = frames[first].source.frame_rate
            writer.write(name, of_sequence, rate and rate / files.stride, min(files.threads(first), MOST_FILE_THREADS))
    return writer.tallies


def _results(
    predictor: Predictor, files: FileSource, writer: ResultWriter, threshold: float, rules: Rules | None
) -> Generator[Result, None, None]:
    def counted(frames: Iterable[T]) -> Iterable[T]:
        return progress(frames, "Detecting", len(files))

    def keeping_probabilities(predictions: Predictions) -> Predictions:
        for given, prediction in predictions:
            writer.write_probability(given.origin.id, prediction.probability)
            yield given, prediction

    outputs = writer.outputs
    if outputs.json_lines or outputs.probabilities or not is_worth_processes(predictor, files):
        with closing(predictor.in_files(files, threshold, bool(rules))) as found:
            delay = LIVE_DELAY if outputs.json_lines else None
            yield from results_of(keeping_probabilities(counted(found)), threshold, rules, delay)
    elif rules:
        with closing(in_stretches(predictor, files, threshold, partial(Sightings.of, threshold=threshold))) as sighted:
            yield from tracked(counted(sighted), rules)
    else:
        with closing(in_stretches(predictor, files, threshold, Outlines.of)) as outlined:
            yield from (outlines.result(origin) for origin, outlines in counted(outlined))


def predict_stream(
    predictor: Predictor, stream: Stream, outputs: Outputs, threshold: float, rules: Rules | None, overwrite: bool
) -> Tally:
    """As `predict_files`, until Ctrl+C or SIGTERM."""
    require(not (outputs.probabilities or outputs.exports), "--probabilities and --labels are for files, not streams")
    writer = _writer(outputs, None, overwrite)
    with _stopped_by_signals(stream), closing(predictor.in_stream(stream, threshold, rules)) as results:
        first = list(islice(results, 1))  # only now is the rate known, and that there is anything to write
        if first:
            with writer.rows(with_tracks=bool(rules)):
                writer.write(STREAM, chain(first, results), stream.rate and stream.rate / stream.stride)
    return writer.tallies[STREAM]


def _writer(outputs: Outputs, files: FileSource | None, overwrite: bool) -> ResultWriter:
    writer = ResultWriter(outputs, files.layout, files.stride) if files else ResultWriter(outputs, None)
    if outputs.folder:
        claim(writer.files(), overwrite, (frame.path for frame in files.layout.images.values()) if files else ())
        make_folder(outputs.folder)
    keep_freed_memory()
    return writer


@contextmanager
def _stopped_by_signals(stream: Stream) -> Iterator[None]:
    """The first signal lets the frames under way finish, so that every file is whole. A second acts as usual."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        stream.stop()
        restore()

    for number in usual:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()
