"""Lines and zones, and when a path passes one. A target that wavers on a border counts once."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from scipy import ndimage

from mclc.counting.flights import Flight
from mclc.errors import UserError, require
from mclc.frames.masks import read_mask

LEAST_MARGIN = 8  # pixels, and at least twice its size, by which a target must leave a border to be clear of it
SHORTEST_RETURN = 1.0  # seconds; one that is back sooner has only wavered


class Passage(NamedTuple):
    time: float
    is_forward: bool


class Border(Protocol):
    @property
    def name(self) -> str: ...

    def passages(self, flight: Flight) -> list[Passage]: ...


@dataclass(frozen=True)
class Line:
    """For a line that is drawn downwards, forward is to the right."""

    name: str
    ends: np.ndarray  # (2, 2)

    @classmethod
    def parse(cls, text: str) -> "Line":
        try:
            ends = np.array([float(part) for part in text.split(",")]).reshape(2, 2)
        except ValueError:
            raise UserError(f"--line takes X0,Y0,X1,Y1 in pixels, such as 160,0,160,256, and not '{text}'") from None
        require(np.isfinite(ends).all() and (ends[0] != ends[1]).any(), f"--line {text} needs two different ends")
        return cls(text, ends)

    def passages(self, flight: Flight) -> list[Passage]:
        (across, down), offsets = self.ends[1] - self.ends[0], flight.places - self.ends[0]
        length = np.hypot(across, down)
        depths, along = offsets @ (down, -across) / length, offsets @ (across, down) / length**2
        passages = []
        for steps, shares in _changes_of_side(depths, flight):
            met = along[steps] + shares * (along[steps + 1] - along[steps])
            is_on_it = (met >= 0) & (met <= 1)
            if balance := int(np.where(depths[steps + 1] > 0, 1, -1)[is_on_it].sum()):
                passages.append(Passage(_time_at(flight, steps[is_on_it][0], shares[is_on_it][0]), balance > 0))
        return _without_wavering(passages)


@dataclass(frozen=True)
class Zone:
    """Forward is a visit: a target comes in, or is first seen inside. Backward is one that leaves."""

    name: str
    depths: np.ndarray  # of each pixel; negative outside

    @classmethod
    def read(cls, path: str) -> "Zone":
        inside = read_mask(Path(path).expanduser())
        require(inside.any(), f"--zone {path}: it is all black. Paint the zone white")
        outside = ndimage.distance_transform_edt(~inside)
        return cls(Path(path).name, ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1] - outside)

    def passages(self, flight: Flight) -> list[Passage]:
        height, width = self.depths.shape
        is_covered = (flight.places < (width, height)).all()
        require(is_covered, f"--zone {self.name} is {width}x{height}, and the frames of {flight.source} are larger")
        flight = _in_small_steps(flight)
        columns, rows = np.rint(flight.places).astype(int).clip(0, (width - 1, height - 1)).T
        depths = self.depths[rows, columns]
        bounds = [0, *(np.flatnonzero(np.diff(depths > 0)) + 1), len(depths)]
        passages, is_inside = [], False
        for start, stop in pairwise(bounds):
            comes_in = depths[start] > 0 and not is_inside
            has_left = depths[start] < 0 and (depths[start:stop].min() < -_margin(flight) or stop == len(depths))
            if comes_in or (is_inside and has_left):
                is_inside = not is_inside
                passages.append(Passage(flight.times[start], is_inside))
        return passages


def _margin(flight: Flight) -> float:
    return max(LEAST_MARGIN, 2 * flight.side)


def _changes_of_side(depths: np.ndarray, flight: Flight) -> list[tuple[np.ndarray, np.ndarray]]:
    """Between any two places that are clear of the line, or are the path's ends: the steps that cross, and where."""
    is_settled = np.abs(depths) > _margin(flight)
    is_settled[[0, -1]] = True
    settled, crossing = np.flatnonzero(is_settled), np.flatnonzero(np.diff(depths > 0))
    changes = np.flatnonzero(np.diff(depths[settled] > 0))
    groups = (crossing[(crossing >= settled[at]) & (crossing < settled[at + 1])] for at in changes)
    return [(steps, depths[steps] / (depths[steps] - depths[steps + 1])) for steps in groups]


def _time_at(flight: Flight, step: int, share: float) -> float:
    return float(flight.times[step] + share * (flight.times[step + 1] - flight.times[step]))


def _without_wavering(passages: list[Passage]) -> list[Passage]:
    kept: list[Passage] = []
    for passage in passages:
        if kept and kept[-1].is_forward != passage.is_forward and passage.time - kept[-1].time < SHORTEST_RETURN:
            kept.pop()
        else:
            kept.append(passage)
    return kept


def _in_small_steps(flight: Flight) -> Flight:
    """So that a fast target does not jump over a narrow zone."""
    parts = np.ceil(np.hypot(*np.diff(flight.places, axis=0).T) / 2).clip(min=1).astype(int)
    at = np.interp(np.arange(parts.sum() + 1), np.cumsum([0, *parts]), np.arange(len(flight.times)))
    times, x, y = (np.interp(at, np.arange(len(flight.times)), values) for values in (flight.times, *flight.places.T))
    return flight._replace(times=times, places=np.column_stack([x, y]))
