"""Region proposals: a large video frame is nearly all empty, so the network sees only windows of it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mclc.core.components import components
from mclc.motion.channels import Place
from mclc.motion.focus import REACH, window_round
from mclc.motion.history import Frame
from mclc.motion.interest import Spot, spots_of_interest

FEWEST_FRAMES = 3  # of history
SIDES = (48, 96, 160)  # of a window; each is for the targets that do not fit into the one before
RIM = 6  # pixels of a window, in which the network sees too little to be believed
MOST_COVERED = 0.5  # of the frame; beyond that, windows save nothing

Run = Callable[[Tensor], np.ndarray]  # from images (n, channels, height, width) to probabilities (n, height, width)


class Regions(NamedTuple):
    """Where to look in one frame. `images_of` gives the network's input for some of its windows."""

    spots: list[Spot] | None  # as `proposed` gives them
    shape: tuple[int, ...]
    images_of: Callable[[Sequence[Place]], Tensor]


def proposed(frame: Frame) -> list[Spot] | None:
    """Where targets may be. None if the frame should be seen whole, since it is narrow or has hardly any past."""
    if frame.focus:
        return frame.focus
    differences = frame.differences()
    if not differences or min(frame.pixels.shape) < SIDES[-1] or differences.longest_lag < FEWEST_FRAMES:
        return None
    return spots_of_interest(differences.frame, differences.rough_brightening(), REACH)


def in_regions(frames: Sequence[Regions], run: Run) -> list[np.ndarray | None]:
    """Each frame's probability map, which is 0 outside its windows. Frames with as many windows go in one batch.

    None for one that should be seen whole: it is busy, or holds a very large target.
    """
    spots = {number: frame.spots for number, frame in enumerate(frames) if frame.spots is not None}
    maps = {number: np.zeros(frames[number].shape, np.float32) for number in spots}
    for side in SIDES:
        by_count = defaultdict(list)
        for number, own in spots.items():
            if 0 < len(own) * side**2 <= MOST_COVERED * maps[number].size:
                by_count[len(own)].append(number)
        for numbers in by_count.values():
            windows = {n: [window_round(spot, side, frames[n].shape) for spot in spots[n]] for n in numbers}
            images = torch.stack([frames[n].images_of(windows[n]) for n in numbers])
            for n, found in zip(numbers, in_mosaics(run, images), strict=True):
                spots[n] = _paste(maps[n], windows[n], found)
    return [None if spots.get(number) else maps.get(number) for number in range(len(frames))]


def in_mosaics(run: Run, windows: Tensor) -> np.ndarray:
    """What `run` gives each frame's square windows, when they lie side by side in two rows.

    Alone, each would be padded to a multiple of 32 pixels, and the network has learnt from mosaics anyway.
    """
    frames, count, channels, side, _ = windows.shape
    rows = min(count, 2)
    filled = torch.cat([windows, windows[:, : count % rows]], dim=1)
    mosaics = filled.unflatten(1, (rows, -1)).permute(0, 3, 1, 4, 2, 5).reshape(frames, channels, rows * side, -1)
    return run(mosaics).reshape(frames, rows, side, -1, side).swapaxes(2, 3).reshape(frames, -1, side, side)[:, :count]


def _paste(probability: np.ndarray, windows: Sequence[Place], found: Iterable[np.ndarray]) -> list[Spot]:
    """Put each window, less its rim, into the map. Returns the middles of the targets that a rim has cut."""
    cut: list[Spot] = []
    for (rows, columns), values in zip(windows, found, strict=True):
        inner = _inner(rows, probability.shape[0]), _inner(columns, probability.shape[1])
        pasted = probability[rows, columns][inner]
        np.maximum(pasted, values[inner], out=pasted)
        in_rim = values > 0.5
        in_rim[inner] = False
        if in_rim.any():
            for part in components(values > 0.5):
                middle = rows.start + round(part.y), columns.start + round(part.x)
                is_known = any(math.dist(middle, other) < len(values) // 2 for other in cut)
                if 0 < in_rim[part].sum() < part.area and not is_known:
                    cut.append(middle)
    return cut


def _inner(span: slice, length: int) -> slice:
    """There is no rim at the frame's own border."""
    return slice(RIM if span.start else 0, -RIM if span.stop < length else None)
