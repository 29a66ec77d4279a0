"""Stills that show one scene: augmented copies, and runs of consecutive frames in a folder of others."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import cv2
import numpy as np

from mclc.errors import UserError
from mclc.frames.layouts.layout import Layout
from mclc.frames.names import natural_order
from mclc.frames.pictures import as_frame
from mclc.motion.sequences import is_sequence

SIDE = 16  # of a sketch
LEAST_LIKENESS = 0.95  # the correlation of two sketches
SHORTEST_RUN = 3
_ROBOFLOW = re.compile(r"(_[a-z]{3,4})?\.rf\.[0-9a-f]{8,}$", re.IGNORECASE)
_CHANGES = "aug(mented)?|[hv]?flip(ped)?(lr|ud|[hv])?|mirror(ed)?|rot(ated?)?|bright(er|ness)?|noisy|copy|orig"
_AUGMENTED = re.compile(rf"([ _.-]+({_CHANGES})([_-]?\d+)?)+$|(?<![^/])aug\d*[_-](\d+[_-])?", re.IGNORECASE)


def scenes_of(layout: Layout) -> dict[str, str]:
    """For each still that shares its scene with others, a name for that scene."""
    stills = [id_ for id_, frame in layout.images.items() if frame.number is None]
    copies, runs = defaultdict(list), defaultdict(list)
    for id_ in stills:
        copies[_AUGMENTED.sub("", _ROBOFLOW.sub("", id_))].append(id_)
    for original in sorted(copies, key=natural_order):
        runs[original.rstrip("0123456789")].append(original)
    scenes = {id_: original for original, ids in copies.items() if len(ids) > 1 for id_ in ids}
    for start, originals in runs.items():
        if _is_a_run(layout, [copies[original] for original in originals]):
            scenes |= {id_: f"{start}*" for original in originals for id_ in copies[original]}
    return scenes


def _is_a_run(layout: Layout, frames: list[list[str]]) -> bool:
    """Each frame comes with its copies. Those may be mirrored, and then only their sketches can be compared."""
    ids = [copies[0] for copies in frames]
    if len(ids) < SHORTEST_RUN:
        return False
    if all(len(copies) == 1 for copies in frames):
        return is_sequence(layout, ids)
    try:
        sketches = {id_: sketch(as_frame(layout.images[id_].read(), palette="none")) for id_ in ids[:4]}
    except UserError:
        return False
    return all(near_copies([one], [other], sketches) for one, other in pairwise(sketches))


def sketch(pixels: np.ndarray) -> np.ndarray:
    """A frame's coarse detail, as a unit vector. It is clipped, or two skies with a target in one place would match."""
    small = cv2.resize(pixels.astype(np.float32), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    detail = cv2.Laplacian(small, -1)
    detail[[0, -1]] = detail[:, [0, -1]] = 0  # a mere slope shows at the border
    detail = detail - np.median(detail, 0) - np.median(detail, 1)[:, None]  # and a horizon all along a line
    limit = np.percentile(np.abs(detail), 80)
    detail = detail.clip(-limit, limit)
    return detail / (np.linalg.norm(detail) or 1)


def near_copies(ids: Sequence[str], others: Sequence[str], sketches: Mapping[str, np.ndarray]) -> list[str]:
    """Those of `ids` that look like one of `others`, also turned, mirrored or with another gain."""
    if not others:
        return []
    known = np.stack([sketches[id_].ravel() for id_ in others])

    def likeness(own: np.ndarray) -> float:
        views = [np.rot90(side, turns).ravel() for side in (own, own.T) for turns in range(4)]
        return float((known @ np.stack(views, axis=1)).max())

    return [id_ for id_ in ids if likeness(sketches[id_]) > LEAST_LIKENESS]
