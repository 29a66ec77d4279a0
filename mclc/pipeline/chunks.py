"""Each core of a CPU, or each worker of a cluster, searches a chunk of frames, from decoding to candidates."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial

from mclc.core.detections import Detections
from mclc.pipeline.sources import RUN, Chunk, FileSource, Origin
from mclc.support import processes
from mclc.support.cluster import cluster_map
from mclc.support.hardware import one_thread_each
from mclc.support.memory import keep_freed_memory
from mclc.support.threads import compute_threads
from mclc.tracking.candidates import Candidates

# Frames. A chunk must first play the frames that its first one looks back on, and its tables come all at once.
SHORTEST, USUAL, LONGEST = 100, 400, 2000
SECONDS = 5.0  # that a chunk may take, where it is longer than usual
FEWEST_FOR_SPAWNING = 1000
MOST_WORKERS = 8

Searched = tuple[Origin, Candidates | Detections]  # the former if tracks are to decide
Searcher = Callable[[Chunk], Iterable[Searched]]


def is_worth_processes(files: FileSource) -> bool:
    """Whether these are enough frames of clips."""
    fewest = 2 * SHORTEST if processes.CAN_FORK else FEWEST_FOR_SPAWNING
    return len(files) >= fewest and files.workers > 1 and files.clips >= files.taken.keys()


def search_in_chunks(
    search: Searcher, files: FileSource, cluster: str | None = None
) -> Generator[Searched, None, None]:
    """What `search` gives for all that remains of these files."""
    workers = min(compute_threads(), MOST_WORKERS)
    plan, work = _Plan(files, workers), partial(_tables, search)
    most_useful = sum(-(-(chunk.stop - chunk.start) // SHORTEST) for chunk in files.remaining)
    searched = (
        cluster_map(cluster, work, plan) if cluster else processes.process_map(work, plan, min(workers, most_useful))
    )
    with one_thread_each(), closing(searched):  # a forked worker would wait for its parent's pools of threads
        for tables in map(dict, searched):
            chunk = plan.finish_one()
            for number, id_ in files.numbered(chunk):
                if id_ in tables:
                    shape, table = tables[id_]
                    yield files.origin(chunk.sequence, number, shape), table
                else:
                    files.try_to_read(id_)  # so that its problem is known in this process


class _Plan:
    """Cuts chunks as they are asked for. They are long where frames are cheap, and get shorter towards the end: the
    workers then finish together, and leave the tracker little to do alone.
    """

    def __init__(self, files: FileSource, workers: int) -> None:
        self._files, self._workers, self._longest = files, workers, USUAL
        self._running: deque[Chunk] = deque()
        self._done, self._began = 0, time.monotonic()

    def __iter__(self) -> Iterator[Chunk]:
        left, length, lengths_left = len(self._files), 0, 0
        for name, start, end in self._files.remaining:
            while start < end:
                if not lengths_left:
                    length, lengths_left = self._length_for(left), self._workers
                stop = end if end - start < length + SHORTEST // 2 else start + length
                self._running.append(Chunk(name, start, stop))
                yield self._running[-1]
                left, start, lengths_left = left - (stop - start), stop, lengths_left - 1

    def _length_for(self, left: int) -> int:
        """Of each worker's next chunk. It leaves a quarter of its share, and no less than one short chunk."""
        share = -(-left // self._workers)
        length = share if share < 2 * SHORTEST else min(share * 3 // 4, share - SHORTEST, self._longest)
        length = min(max(length, SHORTEST), LONGEST)
        return length + -length % RUN

    def finish_one(self) -> Chunk:
        """The oldest that is running."""
        chunk = self._running.popleft()
        self._done += chunk.stop - chunk.start
        pace = self._done / self._workers / (time.monotonic() - self._began + 1e-3)
        self._longest = max(int(SECONDS * pace), USUAL)
        return chunk


def _tables(search: Searcher, chunk: Chunk) -> Iterator[tuple[str, tuple[tuple[int, ...], Candidates | Detections]]]:
    keep_freed_memory()
    with one_thread_each():
        for origin, table in search(chunk):
            yield origin.id, (origin.shape, table)
