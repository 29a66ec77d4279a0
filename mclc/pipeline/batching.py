"""Which frames go through the network together: a fixed camera's, and on a GPU those of one size."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from torch import Tensor

from mclc.pipeline.sources import RUN, Input

BATCH_PIXELS, MOST_IN_A_BATCH = 2**21, 64

Prepared = tuple[Input, Tensor | None]  # with the network's input, unless the frame goes in tiles or regions


def batches(frames: Iterable[Prepared]) -> Iterator[list[Prepared]]:
    """Runs of frames whose inputs have one shape, in order. Those without an input come as in `fixed_runs`."""
    for shape, alike in groupby(frames, lambda pair: None if pair[1] is None else pair[1].shape):
        if shape is None:
            yield from ([(given, None) for given in run] for run in fixed_runs(given for given, _ in alike))
            continue
        while batch := list(islice(alike, min(max(BATCH_PIXELS // shape[2:].numel(), 1), MOST_IN_A_BATCH))):
            yield batch


def fixed_runs(inputs: Iterable[Input]) -> Iterator[list[Input]]:
    """A fixed camera's frames a few at a time, and all others alone.

    A batch can change a result's last digit. So runs go by the frames' numbers, and not by where a chunk begins.
    """
    for run, alike in groupby(inputs, _run_of):
        if run:
            yield list(alike)
        else:
            yield from ([given] for given in alike)


def _run_of(given: Input) -> tuple[str, int] | None:
    return (given.origin.sequence, given.frame.number // RUN) if given.frame.may_have_focus else None
