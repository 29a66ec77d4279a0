"""Faint changes that line up from frame to frame, as noise seldom does.

A line is judged by how often chance would give as good a one. That goes by each change's rank in its frame, so it holds
for any noise.
"""

import math

import numpy as np

from mclc.support.compiling import compiled

MOST_CHANGES = 10  # of a frame
SLOWEST, FASTEST = 1, 48  # pixels a frame. A slower target builds up, and becomes clear
SHORTEST, OFF_LINE = 4, 2.5  # pixels
MISSING = 2.0  # times the chance, for each frame in which a flight does not show
MOST_CHANCE = 3e-4


def flights(places: np.ndarray, area: int) -> np.ndarray:
    """(n, 2): where flights have got to in the latest frame, the surest first.

    `places` is (frames, changes, 2), the latest frame and the clearest change first, and NaN where there is none.
    """
    new = places[:, :MOST_CHANGES].copy()
    _drop_held(new, np.ascontiguousarray(places))
    lines = np.full((*new.shape[:2], 3), np.inf)
    _line_up(new, area, lines)
    lines = lines[lines[..., 0] < MOST_CHANCE]
    return lines[lines[:, 0].argsort(kind="stable"), 1:]


@compiled
def _drop_held(new: np.ndarray, places: np.ndarray) -> None:
    """Compression holds noise in place for a while."""
    for age in range(len(new) - 1):
        for rank in range(new.shape[1]):
            for other in range(places.shape[1]):
                if new[age, rank, 0] == places[age + 1, other, 0] and new[age, rank, 1] == places[age + 1, other, 1]:
                    new[age, rank, 0] = np.nan


@compiled
def _line_up(places: np.ndarray, area: int, lines: np.ndarray) -> None:
    """For each change, the best line that ends in it: its chance, and its place in the latest frame."""
    frames, count, _ = places.shape
    for age in range(frames):
        for rank in range(count):
            y, x, best = places[age, rank, 0], places[age, rank, 1], lines[age, rank]
            for span in range(1, frames - age):
                for first in range(count):
                    down, across = y - places[age + span, first, 0], x - places[age + span, first, 1]
                    length = math.sqrt(down**2 + across**2)
                    if not max(SLOWEST * span, SHORTEST) <= length <= FASTEST * span:
                        continue
                    down, across = down / span, across / span
                    chance = (rank + 1) * (first + 1) * math.pi * length**2 / area * MISSING**age
                    for back in range(1, span):
                        chance *= _chance_near(places[age + back], y - back * down, x - back * across, area)
                    if chance < best[0]:
                        best[0], best[1], best[2] = chance, y + age * down, x + age * across


@compiled
def _chance_near(places: np.ndarray, y: float, x: float, area: int) -> float:
    """Of finding here as clear a change as there is."""
    for rank in range(len(places)):
        if (places[rank, 0] - y) ** 2 + (places[rank, 1] - x) ** 2 < OFF_LINE**2:
            return (rank + 1) * math.pi * OFF_LINE**2 / area
    return MISSING
