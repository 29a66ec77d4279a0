"""Frames of one size go through a GPU together."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from mclc.motion.differences import Differences
from mclc.motion.history import Frame

BATCH_PIXELS, MOST_IN_A_BATCH = 2**21, 64


class Prepared(NamedTuple):
    """A frame with the network's input for it. One that goes in tiles or windows has its probability instead."""

    tag: Any
    frame: Frame
    differences: Differences | None = None
    image: Tensor | None = None
    probability: np.ndarray | None = None


def batches(frames: Iterable[Prepared]) -> Iterator[tuple[list[Prepared], Tensor | None]]:
    """Runs of frames with their inputs joined, in order. A frame without an input comes alone."""
    for shape, alike in groupby(frames, lambda prepared: None if prepared.image is None else prepared.image.shape):
        size = min(max(BATCH_PIXELS // shape[2:].numel(), 1), MOST_IN_A_BATCH) if shape else 1
        while batch := list(islice(alike, size)):
            images = [prepared.image for prepared in batch if prepared.image is not None]
            yield batch, torch.cat(images) if images else None
