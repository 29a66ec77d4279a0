"""Telling masks from frames by evidence: their names pair up, and they look like masks."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from mclc.errors import UserError
from mclc.frames.layouts.conventions import FRAME_WORDS, MASK_WORDS, NUMBERED_PAIR
from mclc.frames.masks import looks_like_mask
from mclc.frames.names import frame_id
from mclc.frames.sources import open_source
from mclc.frames.tree import Directory

Named = tuple[str, Path]  # a file's id, and the file
_SEPARATORS = r"[_\-. ]+"
_LOOKED_AT = 5  # files of a folder


class Pairs(NamedTuple):
    """Each mask has the id of its frame."""

    frames: list[Named]
    masks: list[Named]
    strays: list[Path]  # masks without a frame


def files_in(folder: Directory, skip: Sequence[Directory] = ()) -> list[Named]:
    """The frames or masks in and below a folder."""
    return [(frame_id(path, folder.path), path) for path in folder.all_media(skip)]


def pair(frames: list[Named], masks: list[Named]) -> Pairs:
    """Give each mask the id of the frame that has its name, whatever words such as _mask either adds."""
    ids = {id_ for id_, _ in frames}
    plain_ids = {_key(id_): id_ for id_, _ in frames} if any(id_ not in ids for id_, _ in masks) else {}
    taken = ids & {id_ for id_, _ in masks}
    paired, strays = [], []
    for id_, path in masks:
        partner = id_ if id_ in ids else plain_ids.get(_key(id_))
        if partner is None or (partner != id_ and partner in taken):
            strays.append(path)
        else:
            paired.append((partner, path))
    return Pairs(frames, paired, strays)


def separate(files: list[Named]) -> Pairs:
    """Pick out masks that lie among the frames."""
    by_name = _separate_by_name(files)
    by_number = _separate_by_number(by_name.frames)
    return Pairs(by_number.frames, by_name.masks + by_number.masks, by_name.strays)


def _separate_by_name(files: list[Named]) -> Pairs:
    plain = [file for file in files if not _names_a_mask(file[0])]
    pairs = pair(plain, [file for file in files if _names_a_mask(file[0])])
    is_borne_out = pairs.masks and (_in_mask_folder(pairs.masks) or are_masks(pairs.masks))
    return pairs if is_borne_out else Pairs(files, [], [])


def _separate_by_number(files: list[Named]) -> Pairs:
    first, second = NUMBERED_PAIR
    firsts = {id_: path for id_, path in files if id_.endswith(first)}
    seconds = [(id_.removesuffix(second) + first, path) for id_, path in files if id_.endswith(second)]
    masks = [file for file in seconds if file[0] in firsts]
    if not are_masks(masks) or are_masks(list(firsts.items())):
        return Pairs(files, [], [])
    mask_paths = {path for _, path in masks}
    return Pairs([file for file in files if file[1] not in mask_paths], masks, [])


def are_masks(files: Sequence[Named]) -> bool:
    """Whether a few of these files, from all over the list, all look like masks."""
    step = max(len(files) // _LOOKED_AT, 1)
    try:
        return bool(files) and all(
            looks_like_mask(open_source(path).decode(0)) for _, path in files[::step][:_LOOKED_AT]
        )
    except UserError:
        return False


def _key(id_: str) -> str:
    """The id without the words that say what kind of file it is."""
    return "/".join(filter(None, map(_without_role, id_.casefold().split("/"))))


@lru_cache(maxsize=4096)
def _without_role(part: str) -> str:
    words = re.split(_SEPARATORS, part)
    return "_".join(word for word in words if word not in FRAME_WORDS and word not in MASK_WORDS)


def _names_a_mask(id_: str) -> bool:
    return not MASK_WORDS.isdisjoint(re.split(f"/|{_SEPARATORS}", id_.casefold()))


def _in_mask_folder(masks: list[Named]) -> bool:
    return all("mask" in path.parent.name.casefold() for _, path in masks)
