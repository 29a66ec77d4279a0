"""Detecting in files or in a stream, and writing what is found."""

import signal
import threading
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from mclc.errors import require
from mclc.files.output import claim, make_folder
from mclc.frames.video.stream import Stream
from mclc.pipeline.chunks import is_worth_processes, search_in_chunks
from mclc.pipeline.hindsight import with_final_names
from mclc.pipeline.predictor import Predictor, Searched, at_own_size
from mclc.pipeline.results import Result
from mclc.pipeline.sources import MOST_FILE_THREADS, FileSource, Input
from mclc.reports.results import STREAM, Outputs, ResultWriter, Tally
from mclc.support.memory import keep_freed_memory
from mclc.support.progress import progress


class Search(NamedTuple):
    """What to report."""

    threshold: float
    classes: Collection[str] | None = None  # by default all

    def chosen(self, results: Iterable[Result]) -> Iterator[Result]:
        return (result if self.classes is None else result.only(self.classes) for result in results)


def predict_files(
    predictor: Predictor, files: FileSource, outputs: Outputs, search: Search, overwrite: bool
) -> dict[str, Tally]:
    """Returns what was found in each clip or folder."""
    frames, sequences = files.layout.images, files.layout.names.sequences
    require(not outputs.tracks or len(sequences) < len(frames), "--track needs a clip, or a folder of its frames")
    writer = _writer(outputs, files, overwrite)
    with writer.open_tables(), closing(_search(predictor, files, writer, search.threshold)) as searched:
        results: Iterable[Result] = predictor.decide(progress(searched, "Detecting", len(files)), search.threshold)
        if outputs.tracks:
            results = with_final_names(results, files.origin)
        for name, of_sequence in groupby(search.chosen(results), lambda result: result.origin.sequence):
            rate = frames[sequences[name][0]].source.frame_rate
            writer.write(name, of_sequence, rate and rate / files.stride, min(files.workers, MOST_FILE_THREADS))
    return writer.tallies


def _search(
    predictor: Predictor, files: FileSource, writer: ResultWriter, threshold: float
) -> Generator[Searched, None, None]:
    """In processes where that pays. Those send no maps back, and nothing before a whole chunk is done."""

    def written(maps: Iterable[tuple[Input, np.ndarray]]) -> Iterator[tuple[Input, np.ndarray]]:
        for given, probability in maps:
            writer.write_probability(given.origin.id, at_own_size(given.frame, probability))
            yield given, probability

    outputs, track = writer.outputs, writer.outputs.tracks
    if is_worth_processes(predictor, files) and not (outputs.json_lines or outputs.probabilities):
        yield from search_in_chunks(predictor, files, threshold, track)
        return
    maps = predictor.maps(files.inputs(track or predictor.uses_motion), files.workers)
    yield from predictor.search(written(maps) if outputs.probabilities else maps, threshold, track)


def predict_stream(predictor: Predictor, stream: Stream, outputs: Outputs, search: Search, overwrite: bool) -> Tally:
    """As `predict_files`, until Ctrl+C or SIGTERM."""
    require(not (outputs.probabilities or outputs.exports), "--probabilities and --labels are for files, not streams")
    writer = _writer(outputs, None, overwrite)
    with _stopped_by_signals(stream), closing(predictor.run_live(stream, search.threshold, outputs.tracks)) as results:
        first = list(islice(results, 1))  # only now is the rate known, and that there is anything to write
        if first:
            with writer.open_tables():
                writer.write(STREAM, search.chosen(chain(first, results)), stream.rate and stream.rate / stream.stride)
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
