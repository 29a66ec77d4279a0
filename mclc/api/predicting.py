"""Detecting in files, and writing what is found. A run that was stopped goes on where it was."""

import base64
import pickle
import shutil
import time
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from mclc.errors import UserError, require
from mclc.files.atomic import move_all
from mclc.files.output import claim, make_folder
from mclc.frames.masks import write_probability
from mclc.pipeline.chunks import Searched, is_worth_processes
from mclc.pipeline.deciding import Decider
from mclc.pipeline.predictor import Predictor, at_own_size
from mclc.pipeline.results import Result
from mclc.pipeline.snapshots import frozen, thawed
from mclc.pipeline.sources import FileSource, Input, Origin
from mclc.reports.announcing import Announcer
from mclc.reports.journal import Bookmark, Journal
from mclc.reports.publishing import Publisher
from mclc.reports.results import Outputs, Tally
from mclc.support.memory import keep_freed_memory
from mclc.support.progress import progress

UNFINISHED = "unfinished"  # below --out, until the run has ended
BOOKMARK_EVERY = 5.0  # seconds


class Search(NamedTuple):
    """What to report, and how to go about it."""

    threshold: float = 0.5
    classes: Collection[str] | None = None  # by default all
    announcer: Announcer | None = None
    cluster: str | None = None
    job: str = ""  # a digest of the command and its inputs. A run goes on only from the same

    def chosen(self, result: Result) -> Result:
        return result if self.classes is None else result.only(self.classes)

    def announced(self, result: Result) -> Result:
        if self.announcer:
            self.announcer.frame(self.chosen(result))
        return result


def predict_files(
    predictor: Predictor, files: FileSource, outputs: Outputs, search: Search, overwrite: bool
) -> dict[str, Tally]:
    """Returns what was found in each recording. Earlier results stay as they are until all is done."""
    has_sequences = len(files.recordings) < len(files.layout.images)
    require(has_sequences or not outputs.tracks, "--track needs a clip, or a folder of its frames")
    keep_freed_memory()
    if not outputs.folder:
        with closing(_searched(predictor, files, outputs, search)) as searched:
            results = map(search.announced, predictor.decide(searched, search.threshold))
            return Publisher(outputs, files, None).write(map(search.chosen, results))

    home, work = outputs.folder, outputs.folder / UNFINISHED
    journal, staged = Journal(work), replace(outputs, folder=work / "files")
    bookmark = journal.bookmark()
    if not (bookmark and bookmark.job == search.job):
        advice = "Run that again to go on with it, choose another --out, or add --overwrite true"
        require(overwrite or not bookmark, f"{work} holds the results of another command, which was stopped. {advice}")
        claim(
            Publisher(outputs, files, home).paths(), overwrite, (frame.path for frame in files.layout.images.values())
        )
        bookmark = Bookmark(search.job)
    make_folder(home)
    with _alone_in(work):
        if not bookmark.searched:
            shutil.rmtree(staged.path(), ignore_errors=True)
        try:
            _record(predictor, files, staged, search, journal, bookmark)
        except KeyboardInterrupt:
            tables = Outputs(work, masks=False, tracks=outputs.tracks, classes=outputs.classes)
            Publisher(tables, files, None).write(map(search.chosen, journal.results(files.origin)))
            print(f"\nStopped. The tables so far are in {work}. The same command goes on from here.")
            raise
        results = progress(journal.results(files.origin), "Writing", sum(map(len, files.taken.values())))
        tallies = Publisher(staged, files, home).write(map(search.chosen, results))
        move_all(staged.path(), home)
        journal.remove()
    return tallies


@contextmanager
def _alone_in(work: Path) -> Iterator[None]:
    """It goes if the block ends well."""
    make_folder(work)
    try:
        with FileLock(work / ".lock", blocking=False):
            yield
    except Timeout:
        raise UserError(f"another mclc is writing to {work.parent}") from None
    shutil.rmtree(work, ignore_errors=True)


def _record(
    predictor: Predictor, files: FileSource, staged: Outputs, search: Search, journal: Journal, bookmark: Bookmark
) -> None:
    """Search all that follows the bookmark."""
    decider, bookmark = _restored(predictor, files, search, bookmark)

    def mark(searched: tuple[str, int] | None) -> float:
        state = base64.b64encode(frozen(decider, predictor)).decode()
        journal.mark(Bookmark(search.job, 0, searched, tuple(files.layout.problems), state))
        return time.monotonic() + BOOKMARK_EVERY

    def add(results: Iterable[Result]) -> None:
        for result in results:
            journal.add(search.announced(result))

    with journal.opened(bookmark), closing(_searched(predictor, files, staged, search)) as searched:
        last, due = bookmark.searched, time.monotonic()
        for origin, found in dropwhile(lambda each: _is_done(each[0], bookmark), searched):
            add(decider.add(origin, found))
            last = origin.sequence, origin.moment.number
            due = mark(last) if time.monotonic() >= due else due
        add(decider.finish())
        mark(last)


def _is_done(origin: Origin, bookmark: Bookmark) -> bool:
    sequence, number = bookmark.searched or ("", -1)
    return origin.sequence == sequence and origin.moment.number <= number


def _restored(predictor: Predictor, files: FileSource, search: Search, bookmark: Bookmark) -> tuple[Decider, Bookmark]:
    if bookmark.searched:
        with suppress(pickle.UnpicklingError, EOFError, ValueError):  # then it starts again
            decider = thawed(base64.b64decode(bookmark.state), predictor, files.origin)
            sequence, number = bookmark.searched
            files.go_on_after(sequence, number)
            files.layout.problems += bookmark.problems
            print(f"Going on after frame {number} of {files.recordings[sequence].name}.")
            return decider, bookmark
    return predictor.decider(search.threshold), Bookmark(search.job)


def _searched(
    predictor: Predictor, files: FileSource, outputs: Outputs, search: Search
) -> Generator[Searched, None, None]:
    """In processes where that pays. Those send no maps back, and nothing before a whole chunk is done."""

    def written(maps: Iterable[tuple[Input, np.ndarray]]) -> Iterator[tuple[Input, np.ndarray]]:
        for given, probability in maps:
            write_probability(outputs.picture("probabilities", given.origin.id), at_own_size(given.frame, probability))
            yield given, probability

    track = outputs.tracks
    searched: Iterator[Searched]
    may_go_in_chunks = predictor.gains_from_processes and not (search.announcer or outputs.probabilities)
    if search.cluster or (may_go_in_chunks and is_worth_processes(files)):
        searched = predictor.search_in_chunks(files, search.threshold, track, search.cluster)
    else:
        maps = predictor.maps(
            files.inputs(track or predictor.uses_motion), files.workers, track and not outputs.probabilities
        )
        searched = predictor.search(written(maps) if outputs.probabilities else maps, search.threshold, track)
    yield from progress(searched, "Detecting", len(files))
