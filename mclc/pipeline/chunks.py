"""Clips on a CPU: each core searches a chunk of frames in a process of its own, from decoding to candidates."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise

from mclc.core.detections import Detections
from mclc.pipeline.predictor import Predictor, Searched
from mclc.pipeline.sources import Chunk, FileSource
from mclc.support import processes
from mclc.support.hardware import one_thread_each
from mclc.support.memory import keep_freed_memory
from mclc.support.threads import compute_threads
from mclc.tracking.candidates import Candidates

# Frames. A chunk must first play the frames that its first one looks back on, and its tables come all at once.
SHORTEST, LONGEST = 100, 400
FEWEST_FOR_SPAWNING = 1000
MOST_WORKERS = 8


def is_worth_processes(predictor: Predictor, files: FileSource) -> bool:
    """Whether these are enough frames of clips, and the detector can work in another process."""
    fewest = 2 * SHORTEST if processes.CAN_FORK else FEWEST_FOR_SPAWNING
    is_enough = len(files) >= fewest and files.workers > 1
    return predictor.gains_from_processes and is_enough and files.clips.keys() == files.taken.keys()


def search_in_chunks(
    predictor: Predictor, files: FileSource, threshold: float, track: bool
) -> Generator[Searched, None, None]:
    """What `Predictor.search` gives for these files."""
    workers = min(compute_threads(), MOST_WORKERS)
    chunks = _divided(files, workers)
    work = partial(_search, predictor, files, threshold, track)
    # A forked worker would wait for its parent's pools of threads, so there must be none.
    with one_thread_each(), closing(processes.process_map(work, chunks, min(workers, len(chunks)))) as searched:
        for chunk, tables in zip(chunks, map(dict, searched), strict=True):
            for number, id_ in files.numbered(chunk):
                if id_ in tables:
                    shape, table = tables[id_]
                    yield files.origin(number, id_, shape), table
                else:
                    files.try_to_read(id_)  # so that its problem is known in this process


def _divided(files: FileSource, workers: int) -> list[Chunk]:
    """So that the workers finish together."""
    rounds = math.ceil(len(files) / (workers * LONGEST))
    length = max(math.ceil(len(files) / (workers * rounds)), SHORTEST)
    chunks = []
    for name, ids in files.taken.items():
        parts = math.ceil(len(ids) / length)
        bounds = [len(ids) * part // parts for part in range(parts + 1)]
        chunks += [Chunk(name, start, stop) for start, stop in pairwise(bounds)]
    return chunks


def _search(
    predictor: Predictor, files: FileSource, threshold: float, track: bool, chunk: Chunk
) -> Iterator[tuple[str, tuple[tuple[int, ...], Candidates | Detections]]]:
    keep_freed_memory()
    with one_thread_each():
        for origin, table in predictor.search(predictor.maps(files.inputs_of(chunk)), threshold, track):
            yield origin.id, (origin.shape, table)
