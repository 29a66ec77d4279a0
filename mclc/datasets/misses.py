"""Checking clicks against their frames. Where they miss, one simple misreading is often the cause."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import cv2
import numpy as np

from mclc.core.clicks import nearest_pixel
from mclc.errors import UserError, warn
from mclc.frames.names import FrameNames, folder_of, natural_order
from mclc.labels.collection import Annotations

FEWEST_CLICKS, MOST_CLICKS, MOST_FILES = 3, 16, 8  # that are judged; the clicks in each file
MISSING, HITTING = 0.25, 0.7  # shares of the clicks that are on something
SCALES = (0.8, 2, 5)  # pixels
SURROUNDINGS, RARE = 48, 99  # a spot stands out if it tops this percentile within so many pixels


class _Mark(NamedTuple):
    id: str
    x: float
    y: float
    reach: int


Reading = Callable[[_Mark], _Mark]


def check_clicks(annotations: Annotations, read: Callable[[str], np.ndarray]) -> list[str]:
    """Gives a problem for each file whose clicks would hit under another reading, and warns of others that miss."""
    frame, problems = lru_cache(maxsize=4)(read), []

    def hits(marks: list[_Mark], reading: Reading) -> int:
        count = 0
        for mark in marks:
            with suppress(UserError):  # an unreadable frame is reported elsewhere
                moved = reading(mark)
                count += _stands_out(frame(moved.id), moved)
        return count

    for source, marks in _samples(annotations).items():
        if len(marks) < FEWEST_CLICKS or (own := hits(marks, lambda mark: mark)) > MISSING * len(marks):
            continue
        missing = f"{source}: the clicks miss. {own} of {len(marks)} are on anything that stands out"
        best, cure = max((hits(marks, reading), cure) for cure, reading in _readings(annotations.names, marks[0]))
        if best >= HITTING * len(marks):
            problems.append(f"{missing}, but {best} would be if {cure}")
        else:
            warn(f"{missing}. Are they of these frames? Targets that show only by their motion look so too")
    return problems


def _samples(annotations: Annotations) -> dict[str, list[_Mark]]:
    """Some clicks from all over each file. Files with few are judged together."""
    by_file: dict[str, list[_Mark]] = defaultdict(list)
    for id_ in sorted(annotations.frames.keys() & annotations.names.frames.keys(), key=natural_order):
        for click, place in annotations.frames[id_].items():
            file = re.split(r":(?: |\d+$)", place)[0]
            by_file[file].append(_Mark(id_, click.x, click.y, max(click.reach // 2, 1)))
    if len(by_file) > MOST_FILES or any(len(marks) < FEWEST_CLICKS for marks in by_file.values()):
        by_file = {", ".join(annotations.sources): list(chain(*by_file.values()))}
    return {source: marks[:: math.ceil(len(marks) / MOST_CLICKS)] for source, marks in by_file.items() if marks}


def _readings(names: FrameNames, example: _Mark) -> Iterator[tuple[str, Reading]]:
    def upside_down(mark: _Mark) -> _Mark:
        return mark._replace(y=names.frames[mark.id].shape()[0] - 1 - mark.y)

    def shifted(by: int) -> Reading:
        def reading(mark: _Mark) -> _Mark:
            sequence = names.sequences[folder_of(mark.id)]
            return mark._replace(id=sequence[min(max(sequence.index(mark.id) + by, 0), len(sequence) - 1)])

        return reading

    def scaled(factor: float) -> Reading:
        reach = math.ceil(factor / 2 + 0.5)  # the fractions are rounded away by now
        return lambda mark: _Mark(mark.id, (mark.x + 0.5) * factor, (mark.y + 0.5) * factor, max(mark.reach, reach))

    yield "x and y were swapped. x is the column, and y the row", lambda mark: mark._replace(x=mark.y, y=mark.x)
    yield "y counted from the bottom. It counts from the top", upside_down
    yield "frames counted from 1. They count from 0, so lower each number by one", shifted(-1)
    yield "each were of the next frame. Raise each frame's number by one", shifted(1)
    yield "they were drawn on frames of half the size. Double them", scaled(2)
    yield "they were drawn on frames of twice the size. Halve them", scaled(0.5)
    if resolution := names.frames[example.id].source.resolution:
        cure = f"they were in the image's own units, such as inches. Multiply them by {resolution:g} to have pixels"
        yield cure, scaled(resolution)


def _stands_out(pixels: np.ndarray, mark: _Mark) -> bool:
    """Whether there is a bright or a dark spot within the mark's reach."""
    x, y, margin = nearest_pixel(mark.x), nearest_pixel(mark.y), SURROUNDINGS + mark.reach
    if not (-mark.reach <= x < pixels.shape[1] + mark.reach and -mark.reach <= y < pixels.shape[0] + mark.reach):
        return False
    top, left = max(y - margin, 0), max(x - margin, 0)
    window = pixels[top : y + margin + 1, left : x + margin + 1].astype(np.float64)
    near = tuple(slice(max(place - mark.reach, 0), place + mark.reach + 1) for place in (y - top, x - left))
    window = _without_slope(window)  # which would leave a ridge along the border
    for scale in SCALES:
        inner, outer = (cv2.GaussianBlur(window, (0, 0), sigma) for sigma in (scale, 2 * scale))
        spots = np.abs(inner - outer)
        if spots[near].max() > max(np.percentile(spots, RARE), 5 * np.median(spots), spots.max() / 5):
            return True
    return False


def _without_slope(window: np.ndarray) -> np.ndarray:
    window = window - np.median(window, axis=0)
    return window - np.median(window, axis=1, keepdims=True)
