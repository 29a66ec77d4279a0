"""Clips and folders on a clock: which part of each is searched, and which of them are one recording."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from mclc.core.tracks import USUAL_RATE
from mclc.errors import UserError, require
from mclc.frames.layouts.layout import Layout
from mclc.frames.names import natural_order
from mclc.frames.video.stream import Moment

TAGS_AGREE = 2.0  # seconds; a time tag is rounded, so only a longer pause between two segments is real


class Selection(NamedTuple):
    """`start` and `end` are seconds into each recording. `clock` is the time of its first frame."""

    stride: int = 1
    start: float = 0
    end: float = math.inf
    join: bool = False
    clock: datetime | None = None


class Recording:
    """One of a layout's sequences, or several in a row. Its frames count from 0, through all of them."""

    def __init__(self, layout: Layout, segments: Sequence[str], clock: datetime | None = None) -> None:
        self._layout, self.name = layout, layout.sequence_name(segments[0])
        parts = [layout.names.sequences[name] for name in segments]
        self.ids = [id_ for ids in parts for id_ in ids]
        self._firsts = [0, *accumulate(map(len, parts))][:-1]
        sources = [layout.images[ids[0]].source for ids in parts]
        self.rate, self.clock, self._offsets = sources[0].frame_rate, clock or sources[0].started, [0.0]
        tag = sources[0].started
        for before, source, first in zip(sources, sources[1:], self._firsts[1:], strict=False):
            end = self.seconds(first - 1) + 1 / (before.frame_rate or USUAL_RATE)
            tagged = (source.started - tag).total_seconds() if source.started and tag else 0
            self._offsets.append(tagged if tagged > end + TAGS_AGREE else end)

    def moment(self, number: int) -> Moment:
        stored = self._layout.images[self.ids[number]]
        time = None if stored.number is None else stored.source.time(stored.number)
        return Moment(number, None if time is None else time + self._offsets[bisect_right(self._firsts, number) - 1])

    def seconds(self, number: int) -> float:
        """Also for frames without a clock."""
        time = self.moment(number).time
        return number / USUAL_RATE if time is None else time

    def between(self, start: float, end: float) -> range:
        """The numbers of the frames from `start` to before `end`."""
        numbers = range(len(self.ids))
        return range(*(bisect_left(numbers, time - 1e-6, key=self.seconds) for time in (start, end)))


def recordings_in(layout: Layout, selection: Selection) -> dict[str, Recording]:
    """By the name of each one's first sequence."""
    names = list(layout.names.sequences)
    groups = [sorted(names, key=natural_order)] if selection.join else [[name] for name in names]
    require(not selection.clock or len(groups) == 1, "--clock is for one recording. Give one clip, or add --join")
    return {group[0]: Recording(layout, group, selection.clock) for group in groups}


def parse_seconds(given: str | float, flag: str) -> float:
    """Such as 90, 1:30 or 1:30:00."""
    text = str(given).strip()
    require(re.fullmatch(r"(\d+:){0,2}\d+(\.\d+)?", text), f"{flag} takes seconds, or a time such as 1:30:00")
    return sum(float(part) * 60**power for power, part in enumerate(reversed(text.split(":"))))


def parse_clock(given: str | datetime) -> datetime:
    try:
        return datetime.fromisoformat(str(given).strip())
    except ValueError as error:
        raise UserError("--clock takes a date and a time, such as 2026-06-21T21:45") from error
