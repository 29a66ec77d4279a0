"""Each core of a CPU, or each worker of a cluster, searches a chunk of frames, from decoding to candidates."""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial

from mclc.core.detections import Detections
from mclc.pipeline.predictor import Predictor, Searched
from mclc.pipeline.sources import Chunk, FileSource
from mclc.support import processes
from mclc.support.cluster import cluster_map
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
    return predictor.gains_from_processes and is_enough and files.clips >= files.taken.keys()


def search_in_chunks(
    predictor: Predictor, files: FileSource, threshold: float, track: bool, cluster: str | None = None
) -> Generator[Searched, None, None]:
    """What `Predictor.search` gives for these files."""
    workers = min(compute_threads(), MOST_WORKERS)
    chunks = _divided(files, workers)
    work = partial(_search, predictor, files, threshold, track)
    searched = (
        cluster_map(cluster, work, chunks)
        if cluster
        else processes.process_map(work, chunks, min(workers, len(chunks)))
    )
    with one_thread_each(), closing(searched):  # a forked worker would wait for its parent's pools of threads
        for chunk, tables in zip(chunks, map(dict, searched), strict=True):
            for number, id_ in files.numbered(chunk):
                if id_ in tables:
                    shape, table = tables[id_]
                    yield files.origin(chunk.sequence, number, shape), table
                else:
                    files.try_to_read(id_)  # so that its problem is known in this process


def _divided(files: FileSource, workers: int) -> list[Chunk]:
    """They get shorter towards the end: the workers then finish together, and leave the tracker little to do alone."""
    chunks, left = [], len(files)
    for name, start, end in files.remaining:
        while start < end:
            length = min(max(left // (2 * workers), SHORTEST), LONGEST)
            stop = end if end - start < length + SHORTEST // 2 else start + length
            chunks.append(Chunk(name, start, stop))
            left, start = left - (stop - start), stop
    return chunks


def _search(
    predictor: Predictor, files: FileSource, threshold: float, track: bool, chunk: Chunk
) -> Iterator[tuple[str, tuple[tuple[int, ...], Candidates | Detections]]]:
    keep_freed_memory()
    with one_thread_each():
        inputs = files.inputs_of(chunk, track or predictor.uses_motion)
        for origin, table in predictor.search(predictor.maps(inputs, 0, track), threshold, track):
            yield origin.id, (origin.shape, table)
