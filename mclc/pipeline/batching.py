"""Frames of one size go through a GPU together."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from torch import Tensor

from mclc.pipeline.sources import Input

BATCH_PIXELS, MOST_IN_A_BATCH = 2**21, 64

Prepared = tuple[Input, Tensor | None]  # with the network's input, unless the frame goes in tiles or regions


def batches(frames: Iterable[Prepared]) -> Iterator[list[Prepared]]:
    """Runs of frames whose inputs have one shape, in order. A frame without an input comes alone."""
    for shape, alike in groupby(frames, lambda pair: None if pair[1] is None else pair[1].shape):
        size = min(max(BATCH_PIXELS // shape[2:].numel(), 1), MOST_IN_A_BATCH) if shape else 1
        while batch := list(islice(alike, size)):
            yield batch
