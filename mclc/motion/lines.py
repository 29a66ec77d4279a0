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
HALO = 10  # pixels round a flight, in which it stirs a codec up
_LINE = np.dtype([(name, "f8") for name in ("chance", "y", "x", "down", "across", "last", "first")])


def flights(places: np.ndarray, area: int) -> np.ndarray:
    """(n, 2): where flights have got to in the latest frame, the surest first.

    `places` is (frames, changes, 2), the latest frame and the clearest change first, and NaN where there is none.
    """
    new = places[:, :MOST_CHANGES].copy()
    _drop_held(new, np.ascontiguousarray(places))
    lines = np.zeros(new.shape[:2], _LINE)
    _line_up(new, area, lines)
    lines = lines[lines["chance"] < MOST_CHANCE]
    lines = lines.take(lines["chance"].argsort(kind="stable"))
    found = np.zeros((len(lines), 2))
    return found[: _keep_distinct(lines, found)]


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
    """For each change, the best line that ends in it. That has its place in the latest frame, and its ends' ages."""
    frames, count, _ = places.shape
    for age in range(frames):
        for rank in range(count):
            y, x, best = places[age, rank, 0], places[age, rank, 1], lines[age, rank]
            best["chance"] = np.inf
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
                    if chance < best["chance"]:
                        best["chance"], best["last"], best["first"] = chance, age, age + span
                        best["y"], best["x"] = y + age * down, x + age * across
                        best["down"], best["across"] = down, across


@compiled
def _chance_near(places: np.ndarray, y: float, x: float, area: int) -> float:
    """Of finding here as clear a change as there is."""
    for rank in range(len(places)):
        if (places[rank, 0] - y) ** 2 + (places[rank, 1] - x) ** 2 < OFF_LINE**2:
            return (rank + 1) * math.pi * OFF_LINE**2 / area
    return MISSING


@compiled
def _keep_distinct(lines: np.ndarray, found: np.ndarray) -> int:
    """Fill in the places of those that have neither end on a surer one, and count them."""
    kept = np.zeros(len(lines), np.int64)
    count = 0
    for number in range(len(lines)):
        line, is_distinct = lines[number], True
        for surer in kept[:count]:
            is_distinct &= not (_meet(line, lines[surer], line["last"]) or _meet(line, lines[surer], line["first"]))
        if is_distinct:
            kept[count], found[count, 0], found[count, 1] = number, line["y"], line["x"]
            count += 1
    return count


@compiled
def _meet(one: np.void, other: np.void, age: float) -> bool:
    down = one["y"] - other["y"] - age * (one["down"] - other["down"])
    across = one["x"] - other["x"] - age * (one["across"] - other["across"])
    return abs(down) <= HALO and abs(across) <= HALO
