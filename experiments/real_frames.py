"""The real frames that the starters learn from, labelled from clicks.

Only the training lists of IRSTD-1k and Halmstad are read. Of a true mask or box, only its middle is used.
"""

from collections.abc import Iterator
from functools import cache

import cv2
import numpy as np
from numpy.random import Generator

from mclc import clicks_to_mask
from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.datasets.splitting import unit_hash
from mclc.motion.history import History
from mclc.support.places import data_folder
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.video.examples import Example, without_targets

# Clips of Halmstad's training list that neither starter nor verifier learns from. They are real video to tune on.
SLOW_CAMERA = (
    *(f"IR_BIRD_{number:03}" for number in (1, 3, 7, 11, 12, 38, 41, 50, 53, 61, 64, 68, 72, 76)),
    *("IR_DRONE_002", "IR_DRONE_027", "IR_DRONE_046", "IR_AIRPLANE_003", "IR_AIRPLANE_067", "IR_HELICOPTER_052"),
)
VALIDATION = (
    *SLOW_CAMERA,
    "IR_DRONE_039",
    "IR_DRONE_042",
    "IR_AIRPLANE_005",
    "IR_AIRPLANE_006",
    "IR_HELICOPTER_046",
    "IR_HELICOPTER_048",
)
DETECTORS_SHARE = 0.65  # of the other clips. The verifier gets the rest, where the detector makes its true mistakes


def irstd() -> Iterator[tuple[str, Example]]:
    """Every training frame, with its id."""
    stills = _stills()
    for id_ in stills.ids("train"):
        frame = stills.frame(id_)
        yield id_, Example(frame, _pseudo_mask(stills, id_, frame), None)


def halmstad(stride: int, slowing: int = 1) -> Iterator[tuple[str, Example]]:
    """One frame in `stride` of the training clips, with its id, from a camera that takes one in `slowing`."""
    clips = halmstad_set()
    for name, ids in _detectors_clips().items():
        ids = ids[::slowing]
        chosen = set(ids[int(unit_hash(name) * stride) :: stride])
        for id_, frame in zip(ids, map(History().add, map(clips.frame, ids)), strict=True):
            if id_ in chosen and clips.is_clicked(id_):
                mask = _pseudo_mask(clips, id_, frame.pixels)
                yield id_.replace("/", "_"), Example(frame.pixels, mask, frame.motion())


def _pseudo_mask(dataset: Dataset, id_: str, frame: np.ndarray) -> np.ndarray:
    clicks = [(click.x, click.y) for click in dataset.targets(id_, frame.shape)]
    return clicks_to_mask(frame, clicks, "Learned")


def crop(rng: Generator, whole: Example, side: int, on_target: bool) -> Example:
    """A square round one of the targets, or anywhere."""
    frame, mask, motion = whole
    room = np.subtract(frame.shape, side).clip(0)
    top, left = rng.integers(room + 1)
    if on_target and mask.any():
        top, left = np.clip(rng.choice(np.argwhere(mask)) - rng.integers(32, side - 32, 2), 0, room)
    place = np.s_[top : top + side, left : left + side]
    return Example(frame[place], mask[place], None if motion is None else motion[:, *place])


def rescaled(rng: Generator, real: Example) -> Example:
    """As another lens would show it. The few scenes are otherwise learnt by heart."""
    frame, mask, motion = real
    scale = log_uniform(rng, 0.6, 2.2)

    def resized(plane: np.ndarray) -> np.ndarray:
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        return cv2.resize(plane, None, fx=scale, fy=scale, interpolation=method)

    mask = resized(mask.astype(np.float32)) > 0.4 * min(scale, 1) ** 4  # low enough to keep a lone pixel
    return Example(resized(frame), mask, None if motion is None else np.stack([resized(plane) for plane in motion]))


def digests() -> set[int]:
    """The digests of the real frames that went into a starter, whole, in part or as another frame's past."""
    stills, clips = _stills(), halmstad_set()
    in_clips = {clips.digest(id_) for ids in _training_clips().values() for id_ in ids}
    return in_clips | {stills.digest(id_) for id_ in stills.ids("train")}


def _stills() -> Dataset:
    return DATASETS["IRSTD1k"]()


@cache
def halmstad_set() -> Dataset:
    return DATASETS["Folder"](root=str(data_folder() / "Halmstad-drones"))


def _training_clips() -> dict[str, list[str]]:
    clips = halmstad_set()
    training = set(clips.ids("train"))
    return {name: ids for name, ids in clips.sequences.items() if training.issuperset(ids) and name not in VALIDATION}


def _detectors_clips() -> dict[str, list[str]]:
    return {name: ids for name, ids in _training_clips().items() if unit_hash("starter", name) < DETECTORS_SHARE}


def verifiers_clips() -> list[str]:
    """The names of the training clips that the starter has not learnt from."""
    return sorted(_training_clips().keys() - _detectors_clips().keys())


@cache
def scenes() -> list[np.ndarray]:
    """Some of IRSTD-1k's training frames, with their targets painted over."""
    stills = _stills()
    frames = {id_: stills.frame(id_) for id_ in stills.ids("train")[::3]}
    return [without_targets(frame, _pseudo_mask(stills, id_, frame)) for id_, frame in frames.items()]
