"""Groups of near-identical frames, which must not be on both sides of a split."""

import re

import numpy as np

from mclc.errors import UserError
from mclc.frames.layouts.conventions import FRAME_FOLDERS
from mclc.frames.layouts.layout import Layout
from mclc.frames.layouts.splits import split_name
from mclc.frames.names import folder_of, natural_order
from mclc.frames.pictures import as_frame, subsample
from mclc.frames.sources import StoredFrame

LEAST_LIKENESS = 0.8  # the correlation of neighbouring frames
_PLAIN_FOLDERS = {name.casefold() for name in FRAME_FOLDERS}


def sequence_of(id_: str, frame: StoredFrame, part: str = "") -> str:
    """The frame's clip or folder; or its own id, if it lies in no folder but that of its set or split."""
    folder = folder_of(id_)
    if frame.number is not None:
        return folder
    names = folder.removeprefix(part).split("/")
    is_plain = all(not name or split_name(name) or name.casefold() in _PLAIN_FOLDERS for name in names)
    return id_ if is_plain else folder


def is_one_sequence(layout: Layout) -> bool:
    """Whether a set's frames are numbered one after another, and its first few are near copies."""
    ids = sorted(layout.images, key=natural_order)
    if len(ids) < 2 or any("/" in id_ or not re.search(r"\d$", id_) for id_ in ids):
        return False
    if len({id_.rstrip("0123456789") for id_ in ids}) > 1:
        return False
    try:
        frames = [as_frame(layout.images[id_].read(), palette="none") for id_ in ids[:4]]
    except UserError:  # the check of all frames reports it
        return False
    if len({frame.shape for frame in frames}) > 1 or not all(np.ptp(frame) for frame in frames):
        return False
    likeness = np.corrcoef([subsample(frame, 2**14).ravel() for frame in frames])
    return bool(np.diagonal(likeness, 1).min() > LEAST_LIKENESS)
