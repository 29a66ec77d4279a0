"""Clicks by frame, each with the place it was read from, and whatever could not be read."""

import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from mclc.core.clicks import MAX_CLICKS_PER_FRAME, SIZE_CLASSES, Click
from mclc.errors import UserError, require
from mclc.files.text import tidy
from mclc.frames.names import FrameNames, NoSuchFrame
from mclc.labels.columns import TRACK_NAMES, key
from mclc.labels.geometry import Shape, click_of, number

_IGNORE_NAMES = re.compile(r"ignored?(regions?|areas?)?|dontcare|donotcare|void|crowd|iscrowd|difficult")
_BACKGROUND = ("background", "bg", "negative")
NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_TRUE = ("1", "1.0", "true", "yes", "y", "x")


class TooManyClicks(UserError):
    """Ends the reading at once."""


class Annotations:
    """A frame with no clicks was looked at and holds no target. A frame that is absent is unlabelled."""

    def __init__(self, names: FrameNames) -> None:
        self.names = names
        self.frames: dict[str, dict[Click, str]] = {}  # each with the place that it was read from
        self.ignored: dict[str, list[Shape]] = {}  # neither target nor background
        self.incomplete: set[str] = set()  # frames that may hold further targets
        self.stated_sizes: dict[str, tuple[tuple[int, int], str]] = {}
        self.sources: list[str] = []
        self.problems: list[str] = []
        self.passed_over: dict[Path, str] = {}
        self.unknown_frames = 0  # how many of the problems are names that fit no frame
        self.empty_shapes = 0
        self.from_side_files: set[str] = set()  # the frames whose marks are in a form that sets ship beside masks
        self.unchosen: Counter[str] = Counter()  # by class, the targets that `keep_classes` took out

    def look_at(self, name: str) -> str:
        """Note that this frame is labelled, and give its id."""
        id_ = self.names.resolve(name)
        self.frames.setdefault(id_, {})
        return id_

    def add(self, id_: str, click: Click, place: str) -> None:
        """Add a target."""
        clicks = self.frames.setdefault(id_, {})
        clicks.setdefault(click, place)
        if len(clicks) > MAX_CLICKS_PER_FRAME:
            raise TooManyClicks(f"{place}: '{id_}' is over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame")

    def mark(
        self,
        id_: str,
        shapes: Sequence[Shape],
        place: str,
        category: Any = "",
        flags: Mapping[str, Any] | None = None,
        track: Any = None,
    ) -> None:
        """Add what one object's shapes mean: a target, a region to ignore, or nothing.

        A category that names a size class sets it. The `track` may also be among the `flags`.
        """
        category = tidy(str(category or ""))
        drawn = [shape for shape in shapes if not shape.is_empty]
        size = next((name for name in SIZE_CLASSES if name == category.casefold()), None)
        if not drawn or category.casefold().strip("_") in _BACKGROUND:
            self.empty_shapes += 1
        elif says_ignore(category, flags):
            self.ignored.setdefault(id_, []).extend(drawn)
        elif click := click_of(drawn, size):
            given = {key(name): value for name, value in (flags or {}).items() if value is not None}
            named = (given[name] for name in TRACK_NAMES if name in given)
            track = track_number(next(named, None) if track is None else track)
            self.add(id_, replace(click, track=track, class_name=category), place)

    def state_size(self, id_: str, height: Any, width: Any, place: str) -> None:
        """Note the size that the labelling tool saw, to be checked against the frame's."""
        if height and width and (shape := (round(number(height)), round(number(width)))) != (0, 0):
            self.stated_sizes[id_] = shape, place

    def fill_from(self, other: "Annotations", prefix: str = "") -> None:
        """Take over the frames that these annotations do not cover, and all regions to ignore."""
        for own_id, clicks in other.frames.items():
            if prefix + own_id not in self.frames:
                self.frames[prefix + own_id] = clicks
                if own_id in other.incomplete:
                    self.incomplete.add(prefix + own_id)
                if own_id in other.from_side_files:
                    self.from_side_files.add(prefix + own_id)
                if own_id in other.stated_sizes:
                    self.stated_sizes[prefix + own_id] = other.stated_sizes[own_id]
        for own_id, shapes in other.ignored.items():
            self.ignored[prefix + own_id] = list(dict.fromkeys([*self.ignored.get(prefix + own_id, ()), *shapes]))
        self.sources += [source for source in other.sources if source not in self.sources]
        self.problems += other.problems
        self.passed_over |= other.passed_over
        self.empty_shapes += other.empty_shapes

    def classes(self) -> Counter[str]:
        """The number of targets in each class. Those without one are under the empty name."""
        return Counter(click.class_name for clicks in self.frames.values() for click in clicks)

    def keep_classes(self, wanted: Collection[str]) -> None:
        """Make every other class background. Targets without a class stay. Raises a UserError for an unknown name."""
        present = {name.casefold(): name for name in self.classes() if name}
        for name in wanted:
            choice = ", ".join(sorted(present.values())) or "none"
            require(
                name.casefold() in present, f"--data.classes: no target has the class '{name}'. There are: {choice}"
            )
        kept = {"", *(name.casefold() for name in wanted)}
        for clicks in self.frames.values():
            for click in [click for click in clicks if click.class_name.casefold() not in kept]:
                del clicks[click]
                self.unchosen[click.class_name] += 1

    def faults(self, id_: str, shape: tuple[int, ...]) -> list[str]:
        """What does not fit a frame of this shape."""
        stated, place = self.stated_sizes.get(id_, (shape, ""))
        if stated != shape:
            return [f"{place}: drawn on a {stated[1]}x{stated[0]} image, but '{id_}' is {shape[1]}x{shape[0]}"]
        faults = ((place, click.fault(shape)) for click, place in self.frames.get(id_, {}).items())
        return [f"{place}: '{id_}': {fault}" for place, fault in faults if fault]

    @contextmanager
    def noting(self, place: str) -> Iterator[None]:
        """Note a fault and go on, so that all of them can be listed together."""
        try:
            yield
        except TooManyClicks:
            raise
        except UserError as error:
            self.unknown_frames += isinstance(error, NoSuchFrame)
            self.problems.append(str(error) if str(error).startswith(place) else f"{place}: {error}")
        except KeyError as error:
            self.problems.append(f"{place}: {error} is missing")
        except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
            self.problems.append(f"{place}: not in the expected form ({error})")


def track_number(given: Any) -> int | None:
    """None for an empty cell, and for the -1 that tools write for "no track". A name gets a number of its own."""
    text = "" if given is None else tidy(str(given))
    if whole := re.fullmatch(r"(-?\d+)([.,]0*)?", text):
        return int(whole[1]) if int(whole[1]) >= 0 else None
    return None if text.casefold() in NO_VALUE else zlib.crc32(text.encode()) >> 1


def says_ignore(category: str, flags: Mapping[str, Any] | None = None) -> bool:
    """Whether a class's name, or a flag that is set, is one of the usual words for "neither target nor background"."""
    raised = [name for name, value in (flags or {}).items() if str(value).strip().casefold() in _TRUE]
    return any(_IGNORE_NAMES.fullmatch(re.sub(r"[\W_]", "", word.casefold())) for word in (category, *raised))
