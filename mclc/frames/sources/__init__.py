"""The files that hold frames: stills, stacks, arrays and video. Each kind is one registered file."""

from functools import cache
from pathlib import Path

from mclc.frames.decode import is_animated_png
from mclc.frames.sources.base import Source, StoredFrame, frames_of
from mclc.support.registry import Registry

__all__ = ["SOURCES", "Source", "StoredFrame", "frames_of", "open_source", "source_kinds"]

SOURCES: Registry[Source] = Registry("frame source", __name__, Source)


@cache
def source_kinds() -> dict[str, type[Source]]:
    """By file suffix, in lower case."""
    return {suffix: SOURCES[name] for name in SOURCES for suffix in SOURCES[name].suffixes}


def open_source(path: Path) -> Source:
    """The frames in a file. One with an unknown suffix is tried as a picture."""
    if path.suffix.lower() == ".png" and is_animated_png(path):
        return SOURCES["Video"](path)
    return source_kinds().get(path.suffix.lower(), SOURCES["Still"])(path)
