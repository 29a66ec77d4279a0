"""The tracker alone, linker and verifier, as the targets in a frame of 1024x1024 grow in number."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.timing import fastest
from experiments.measuring import print_table
from mclc import checkpoints
from mclc.core.components import Components
from mclc.frames.video.stream import Moment
from mclc.support.hardware import one_thread_each
from mclc.tracking.candidates import Candidates
from mclc.tracking.features import FEATURES
from mclc.tracking.settings import Settings
from mclc.tracking.tracker import Tracker

SIDE, FRAMES, COUNTS = 1024, 100, (10, 100, 300, 1000)


def swarm(count: int) -> Iterator[Candidates]:
    """Each flies straight. One that leaves comes in again at the other side."""
    rng = np.random.default_rng(0)
    starts, velocities = rng.uniform(0, SIDE, (count, 2)), rng.normal(0, 3, (count, 2))
    features = np.zeros(count, FEATURES)
    features["logit"], features["polarity"], features["side"] = 5, 1, 1
    for number in range(FRAMES):
        rows, columns = ((starts + number * velocities) % SIDE).astype(int).T
        yield Candidates(Components(rows, columns, np.ones(count, int)), np.ones(count), features, (SIDE, SIDE))


def track(frames: list[Candidates]) -> None:
    tracker = Tracker(checkpoints.verifier(), Settings(), 0.5)
    for number, candidates in enumerate(frames):
        tracker.add(candidates, Moment(number))


def peak_memory(frames: list[Candidates]) -> int:
    tracemalloc.start()
    track(frames)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def rows() -> Iterator[list[str]]:
    swarms = [list(swarm(count)) for count in COUNTS]
    seconds = fastest(*(partial(track, frames) for frames in swarms), rounds=2)
    for count, frames, taken in zip(COUNTS, swarms, seconds, strict=True):
        yield [
            str(count),
            f"{1000 * taken / FRAMES:.1f}",
            f"{taken / seconds[0]:.1f}",
            f"{peak_memory(frames) / 2**20:.1f}",
        ]


if __name__ == "__main__":
    with one_thread_each():
        print_table(["targets", "ms a frame", "ratio", "peak MB"], rows())
