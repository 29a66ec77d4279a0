"""What the classifier sees: a window of a track's sightings, at the target's own scale."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mclc.tracking.chips import CHIP, FULL, SIDE

SIGHTING = np.dtype([("chip", CHIP), ("time", "f8"), ("travel", "f8", 2)])  # against the background, since the first
WINDOW = 32  # sightings
VIEW = 20  # the side of what the network sees of each
PATH_FEATURES = 10
_RADII = 3.2  # from the middle of the view to its edge
_SMALLEST = 1.8  # pixels; a radius below this is the optics' blur


class Windows(NamedTuple):
    """Of equal length."""

    views: Tensor  # (windows, length, VIEW, VIEW)
    paths: Tensor  # (windows, length, PATH_FEATURES)


def windows_of(sightings: np.ndarray, turns: np.ndarray | None = None) -> Windows:
    """From (windows, length) records of `SIGHTING`. `turns` has a 2x2 matrix for each, to vary training."""
    chips = sightings["chip"]
    radii = np.median(chips["radius"], axis=1, keepdims=True).clip(min=_SMALLEST)
    turns = np.tile(np.eye(2), (len(chips), 1, 1)) if turns is None else turns
    half = SIDE / 2 * chips["cell"][..., None]
    linear = turns[:, None] * (_RADII * radii[..., None] / half)[..., None]
    transforms = np.concatenate([linear, ((chips["place"] - chips["middle"]) / half)[..., None]], axis=-1)
    grid = functional.affine_grid(_tensor(transforms).flatten(0, 1), [chips.size, 1, VIEW, VIEW], align_corners=False)
    pixels = _tensor(chips["pixels"]).reshape(-1, 1, SIDE, SIDE) / FULL
    views = functional.grid_sample(pixels, grid, align_corners=False).reshape(*chips.shape, VIEW, VIEW)
    return Windows(views, _tensor(_paths(sightings, sightings["travel"] @ turns / radii[..., None])))


def lone_sightings(chips: np.ndarray) -> np.ndarray:
    """(chips, 1): each as a window by itself."""
    windows = np.zeros((len(chips), 1), SIGHTING)
    windows["chip"][:, 0] = chips
    return windows


def _paths(sightings: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`places` are in the target's radii, so that no feature depends on the lens."""
    times = sightings["time"] - sightings["time"].mean(axis=1, keepdims=True)
    places = places - places.mean(axis=1, keepdims=True)
    velocity = (times[..., None] * places).sum(axis=1) / ((times**2).sum(axis=1, keepdims=True) + 1e-6)
    off_line = places - times[..., None] * velocity[:, None]
    pauses = np.diff(times, prepend=times[:, :1] - 1 / 30).clip(1 / 200, 2)
    pauses[:, 0] = np.median(pauses, axis=1)
    sizes = (np.log(sightings["chip"][name]) for name in ("radius", "contrast"))
    columns = (
        np.arcsinh(np.broadcast_to(velocity[:, None], places.shape)) / 2,
        np.arcsinh(4 * off_line) / 2,
        np.arcsinh(8 * np.diff(off_line, axis=1, prepend=off_line[:, :1])) / 2,
        *(np.arcsinh(8 * (size - size.mean(axis=1, keepdims=True)))[..., None] / 2 for size in sizes),
        np.log(15 * pauses)[..., None],
        np.full((*times.shape, 1), times.shape[1] == 1),
    )
    return np.concatenate(columns, axis=-1)


def _tensor(values: np.ndarray) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))
