"""The region that `--ignore` takes out of every frame: burnt-in text, or a fixed obstacle."""

import base64
import re
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from mclc.errors import UserError, require
from mclc.frames.masks import pack, read_mask, resize_mask, same_proportions, unpack

NONE = "none"
DRAWN = ".mclc-ignore.png"  # in a folder of frames; hidden, so that it is not taken for one
_PACKED = re.compile(r"mask:(\d{1,5})x(\d{1,5}):(.+)")


def packed(choice: str | Path | None) -> str | None:
    """A mask file's content as text, in which a checkpoint keeps it. Such text, and None, stay as they are."""
    if choice is None or str(choice).casefold() == NONE:
        return None
    if _PACKED.fullmatch(str(choice)):
        return str(choice)
    path = Path(choice).expanduser()
    require(path.is_file(), f"{path}: no such file. --ignore takes a picture that is white where nothing counts")
    mask = read_mask(path)
    require(not mask.all(), f"{path} is white all over, so nothing would be left; paint only what is to be ignored")
    bits = base64.b64encode(pack(mask)).decode()
    return f"mask:{mask.shape[1]}x{mask.shape[0]}:{bits}"


@lru_cache(maxsize=4)
def unpacked(text: str) -> np.ndarray:
    """The reverse of `packed`."""
    parts = _PACKED.fullmatch(text)
    try:
        assert parts
        return unpack(base64.b64decode(parts[3]), (int(parts[2]), int(parts[1])))
    except (AssertionError, ValueError, zlib.error) as error:
        raise UserError("the stored region to ignore is damaged; give --ignore with a mask, or none") from error


def region_in(shape: tuple[int, ...], text: str, name: str) -> np.ndarray:
    """At the size of the frame `name`. Raises a UserError if their proportions differ."""
    mask = unpacked(text)
    require(
        same_proportions(mask.shape, shape),
        f"{name} is {shape[1]}x{shape[0]}, and the region to ignore {mask.shape[1]}x{mask.shape[0]}. "
        "Give --ignore with this camera's mask, or --ignore none",
    )
    return resize_mask(mask, shape)
