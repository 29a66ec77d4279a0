"""Region proposals: a large video frame is nearly all empty, so the network sees only windows of it."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mclc.core.components import components
from mclc.motion.channels import Place
from mclc.motion.focus import window_round
from mclc.motion.history import Frame
from mclc.motion.interest import Spot, spots_of_interest

FEWEST_FRAMES = 3  # of history
SIDES = (48, 96, 160)  # of a window; each is for the targets that do not fit into the one before
SIDES_IN_FOCUS = (32, 64, 96, 160)  # a fixed camera's spots are exact, and each stands for less
REACH = 12  # pixels each way, for which a proposed spot stands
UNPADDED = 32  # networks take multiples of this side as they are
RIM = 6  # pixels of a window, in which the network sees too little to be believed
MOST_COVERED = 0.5  # of the frame; beyond that, windows save nothing

Run = Callable[[Tensor], np.ndarray]  # from images (n, channels, height, width) to probabilities (n, height, width)


class Regions(NamedTuple):
    """Where to look in one frame. `images_of` gives the network's input for some of its windows."""

    spots: list[Spot] | None  # as `proposed` gives them
    sides: tuple[int, ...]  # of the windows to try, in turn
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
    """Each frame's probability map, which is 0 outside its windows.

    None for one that should be seen whole: it is busy, or holds a very large target.
    """
    spots = {number: frame.spots for number, frame in enumerate(frames) if frame.spots is not None}
    maps = {number: np.zeros(frames[number].shape, np.float32) for number in spots}
    for side in sorted({side for frame in frames for side in frame.sides}):
        windows = {
            number: [window_round(spot, side, frames[number].shape) for spot in own]
            for number, own in spots.items()
            if side in frames[number].sides and 0 < len(own) * side**2 <= MOST_COVERED * maps[number].size
        }
        images = [frames[number].images_of(own) for number, own in windows.items()]
        for number, found in zip(windows, _each_frames(run, images), strict=True):
            spots[number] = _paste(maps[number], windows[number], found)
    return [None if spots.get(number) else maps.get(number) for number in range(len(frames))]


def _each_frames(run: Run, windows: Sequence[Tensor]) -> list[np.ndarray]:
    """What `run` gives each frame's windows. A call costs as much as ten small ones, so frames share it."""
    if windows and not windows[0].shape[-1] % UNPADDED:
        return np.split(run(torch.cat([*windows])), np.cumsum([len(own) for own in windows[:-1]], dtype=int))
    mosaics = list(map(as_mosaic, windows))
    found: dict[int, np.ndarray] = {}
    for shape in {mosaic.shape for mosaic in mosaics}:
        alike = [number for number, mosaic in enumerate(mosaics) if mosaic.shape == shape]
        found |= dict(zip(alike, run(torch.stack([mosaics[number] for number in alike])), strict=True))
    return [from_mosaic(found[number], own.shape[-1])[: len(own)] for number, own in enumerate(windows)]


def as_mosaic(windows: Tensor) -> Tensor:
    """Square windows in two rows. Alone, each would be padded, and the network has learnt from mosaics."""
    count, channels, side, _ = windows.shape
    rows = min(count, 2)
    filled = torch.cat([windows, windows[: count % rows]])
    return filled.unflatten(0, (rows, -1)).permute(2, 0, 3, 1, 4).reshape(channels, rows * side, -1)


def from_mosaic(values: np.ndarray, side: int) -> np.ndarray:
    return values.reshape(len(values) // side, side, -1, side).swapaxes(1, 2).reshape(-1, side, side)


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
