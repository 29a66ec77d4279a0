"""Clips on a CPU: each core takes a stretch of frames in a process of its own, from decoding to detections."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import TypeVar

from mclc.core.detections import Prediction
from mclc.motion.history import Frame
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.sources import FileSource, Origin, Stretch
from mclc.support import processes
from mclc.support.hardware import one_thread_each
from mclc.support.memory import keep_freed_memory
from mclc.support.threads import compute_threads

T = TypeVar("T")

# Frames. A stretch must first play the frames that its first one looks back on, and its results come all at once.
SHORTEST, LONGEST = 100, 400
FEWEST_FOR_SPAWNING = 1000
MOST_WORKERS = 8


def is_worth_processes(predictor: Predictor, files: FileSource) -> bool:
    """Whether these are enough frames of clips, and the detector can work in another process."""
    sequences = files.layout.names.sequences
    fewest = 2 * SHORTEST if processes.CAN_FORK else FEWEST_FOR_SPAWNING
    if not (predictor.gains_from_processes and len(files) >= fewest):
        return False
    return all(name in files.clips and files.threads(ids[0]) > 1 for name, ids in sequences.items())


def in_stretches(
    predictor: Predictor, files: FileSource, threshold: float, keep: Callable[[Frame, Prediction], T]
) -> Generator[tuple[Origin, T], None, None]:
    """What `keep` makes of each frame, in order. That should be small, since a whole stretch of it waits in memory."""
    workers = min(compute_threads(), MOST_WORKERS)
    stretches = _divided(files, workers)
    work = partial(_search, predictor, files, threshold, keep)
    # A forked worker would wait for its parent's pools of threads, so there must be none.
    with one_thread_each(), closing(processes.process_map(work, stretches, min(workers, len(stretches)))) as searched:
        for stretch, found in zip(stretches, map(dict, searched), strict=True):
            for number, id_ in files.numbered(stretch):
                if id_ in found:
                    yield files.origin(number, id_), found[id_]
                else:
                    files.try_to_read(id_)  # so that its problem is known in this process


def _divided(files: FileSource, workers: int) -> list[Stretch]:
    """So that the workers finish together."""
    rounds = math.ceil(len(files) / (workers * LONGEST))
    length = max(math.ceil(len(files) / (workers * rounds)), SHORTEST)
    stretches = []
    for name, ids in files.taken.items():
        parts = math.ceil(len(ids) / length)
        bounds = [len(ids) * part // parts for part in range(parts + 1)]
        stretches += [Stretch(name, start, stop) for start, stop in pairwise(bounds)]
    return stretches


def _search(
    predictor: Predictor, files: FileSource, threshold: float, keep: Callable[[Frame, Prediction], T], stretch: Stretch
) -> Iterator[tuple[str, T]]:
    keep_freed_memory()
    with one_thread_each():
        for id_, frame in files.frames_of(stretch):
            yield id_, keep(frame, predictor.detect(frame, threshold))
