"""Clicks by frame, each with the place it was read from, and whatever could not be read."""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mclc.errors import UserError, require
from mclc.io.clicks import MAX_CLICKS_PER_FRAME, Box, Click, nearest_pixel
from mclc.io.index import FrameNames


class ClickBook:
    """A frame with no clicks was looked at and holds no target. A frame that is absent is unlabelled."""

    def __init__(self, names: FrameNames) -> None:
        self.names = names
        self.frames: dict[str, dict[Click, str]] = {}
        self.stated_sizes: dict[str, tuple[tuple[int, int], str]] = {}
        self.sources: list[str] = []
        self.problems: list[str] = []

    def look_at(self, name: str) -> str:
        id_ = self.names.resolve(name)
        self.frames.setdefault(id_, {})
        return id_

    def add(self, id_: str, click: Click, place: str) -> None:
        clicks = self.frames.setdefault(id_, {})
        clicks.setdefault(click, place)
        if len(clicks) > MAX_CLICKS_PER_FRAME:
            raise TooManyClicks(f"{place}: '{id_}' is over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame")

    def state_size(self, id_: str, height: Any, width: Any, place: str) -> None:
        if height and width and (shape := (round(number(height)), round(number(width)))) != (0, 0):
            self.stated_sizes[id_] = shape, place

    def fill_from(self, other: "ClickBook") -> None:
        """Take over the frames that this book has no word on."""
        for id_ in other.frames.keys() - self.frames.keys():
            self.frames[id_] = other.frames[id_]
            if id_ in other.stated_sizes:
                self.stated_sizes[id_] = other.stated_sizes[id_]
        self.sources += other.sources
        self.problems += other.problems

    def faults(self, id_: str, shape: tuple[int, ...]) -> list[str]:
        """What does not fit a frame of this shape."""
        stated, place = self.stated_sizes.get(id_, (shape, ""))
        if stated != shape:
            return [f"{place}: drawn on a {stated[1]}x{stated[0]} image, but '{id_}' is {shape[1]}x{shape[0]}"]
        return [
            f"{place}: '{id_}': {fault}"
            for click, place in self.frames.get(id_, {}).items()
            if (fault := click.fault(shape))
        ]

    @contextmanager
    def noting(self, place: str) -> Iterator[None]:
        """Note a fault and go on, so that all of them can be listed together."""
        try:
            yield
        except TooManyClicks:
            raise
        except UserError as error:
            self.problems.append(str(error) if str(error).startswith(place) else f"{place}: {error}")
        except KeyError as error:
            self.problems.append(f"{place}: {error} is missing")
        except (TypeError, ValueError, IndexError, AttributeError) as error:
            self.problems.append(f"{place}: not in the expected form ({error})")


class TooManyClicks(UserError):
    """Ends the reading at once."""


def number(value: Any) -> float:
    """A coordinate as typed, with a decimal point or comma."""
    text = unicodedata.normalize("NFKC", str(value)).replace("\u2212", "-").lstrip("'")
    text = re.sub(
        r"^(\d\d?)(?:[ '\u2019](?=\d{3}\b)|,(?=\d{3}\.)|\.(?=\d{3},))", r"\1", text
    )  # a thousands separator beyond doubt
    try:
        result = float(text.replace(",", "."))
    except ValueError:
        result = math.nan
    require(math.isfinite(result) and "_" not in str(value), f"'{value}' is not a number")
    return result


def box_from_edges(left: float, top: float, right: float, bottom: float) -> Box:
    """The pixels within edges given on a plane where pixel i spans i to i + 1; one pixel at least."""

    def span(a: float, b: float) -> tuple[int, int]:
        first, last = nearest_pixel(min(a, b)), nearest_pixel(max(a, b)) - 1
        return (first, last) if first <= last else (math.floor((a + b) / 2),) * 2

    (x0, x1), (y0, y1) = span(left, right), span(top, bottom)
    return x0, y0, x1, y1
