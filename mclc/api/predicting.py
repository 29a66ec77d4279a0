"""Detecting in files, and writing what is found."""

from contextlib import closing
from itertools import groupby

from mclc.errors import require
from mclc.inference.predictor import Predictor
from mclc.inference.results import Predictions, tracked, untracked
from mclc.inference.sources import MOST_FILE_THREADS, FileSource
from mclc.io.names import folder_of
from mclc.io.output import claim, make_folder
from mclc.reports.results import ResultWriter, Tally
from mclc.support.memory import keep_freed_memory
from mclc.support.progress import progress
from mclc.tracking.rules import Rules


def predict_files(
    predictor: Predictor,
    files: FileSource,
    writer: ResultWriter,
    threshold: float,
    rules: Rules | None,
    overwrite: bool,
) -> dict[str, Tally]:
    """With `rules`, tracks decide. Returns what was found in each clip or folder."""
    frames, sequences = files.layout.images, files.layout.names.sequences
    require(0 <= threshold <= 1, "--threshold must be between 0 and 1")
    require(not rules or len(sequences) < len(frames), "--track needs a clip, or a folder of its frames")
    claim(writer.files(), overwrite, (frame.path for frame in frames.values()))
    make_folder(writer.folder)
    keep_freed_memory()

    def keeping_probabilities(predictions: Predictions) -> Predictions:
        for given, prediction in progress(predictions, "Detecting", len(frames)):
            writer.write_probability(given.id, prediction.probability)
            yield given, prediction

    with writer.rows(with_tracks=bool(rules)), closing(predictor.in_files(files, threshold, bool(rules))) as found:
        predictions = keeping_probabilities(found)
        results = tracked(predictions, rules, threshold) if rules else untracked(predictions)
        for name, of_sequence in groupby(results, lambda result: folder_of(result.id)):
            writer.write(name, of_sequence, min(files.threads(sequences[name][0]), MOST_FILE_THREADS))
    return writer.tallies
