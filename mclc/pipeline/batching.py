"""Which frames go through the network together: runs of a clip's, and on a GPU those of one size."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from torch import Tensor

from mclc.pipeline.sources import RUN, Input

BATCH_PIXELS, MOST_IN_A_BATCH = 2**21, 64
MOVING_PIXELS, FIXED_PIXELS = 2**22, 2**23  # in a run. Each frame that is compared whole holds 50 bytes a pixel

Prepared = tuple[Input, Tensor | None]  # with the network's input, unless the frame goes in tiles or regions


def batches(frames: Iterable[Prepared]) -> Iterator[list[Prepared]]:
    """Runs of frames whose inputs have one shape, in order. Those without an input come as in `runs`."""
    for shape, alike in groupby(frames, lambda pair: None if pair[1] is None else pair[1].shape):
        if shape is None:
            for run in runs(given for given, _ in alike):
                yield [(given, None) for given in run]
            continue
        while batch := list(islice(alike, min(max(BATCH_PIXELS // shape[2:].numel(), 1), MOST_IN_A_BATCH))):
            yield batch


def runs(inputs: Iterable[Input]) -> Iterator[list[Input]]:
    """A clip's frames a few at a time, and stills alone.

    A batch can change a result's last digit. So runs go by the frames' numbers, and not by where a chunk begins.
    """
    for run, alike in groupby(inputs, _run_of):
        if run:
            yield list(alike)
        else:
            yield from ([given] for given in alike)


def _run_of(given: Input) -> tuple[str, int, int] | None:
    frame, length = given.frame, RUN
    while length > 1 and length * frame.pixels.size > (FIXED_PIXELS if frame.may_have_focus else MOVING_PIXELS):
        length //= 2
    return (given.origin.sequence, length, frame.number // length) if frame.history else None
