"""The real frames that the starters learn from, labelled from clicks.

Only the training lists of IRSTD-1k and Halmstad are read. Of a true mask or box, only its middle is used.
"""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from mclc import clicks_to_mask
from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.datasets.splitting import unit_hash
from mclc.motion.history import with_history
from mclc.support.places import data_folder
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.video.examples import Example

# Three scenes of Halmstad's training list stay unseen, so that `fit` and the tracker can be tuned on real drones.
HELD_OUT = "AIRPLANE_005", "AIRPLANE_006", "BIRD_007", "DRONE_039", "DRONE_042", "HELICOPTER_046", "HELICOPTER_048"


def irstd() -> Iterator[tuple[str, Example]]:
    """Every training frame, with its id."""
    stills = _stills()
    for id_ in stills.ids("train"):
        frame = stills.frame(id_)
        yield id_, Example(frame, _pseudo_mask(stills, id_, frame), None)


def halmstad(stride: int) -> Iterator[tuple[str, Example]]:
    """One frame in `stride` of the training clips, with its id."""
    clips = _clips()
    for name, ids in _training_clips(clips).items():
        chosen = set(ids[int(unit_hash(name) * stride) :: stride])
        for id_, frame in with_history((id_, clips.frame(id_)) for id_ in ids):
            if id_ in chosen:
                mask = _pseudo_mask(clips, id_, frame.pixels)
                yield id_.replace("/", "_"), Example(frame.pixels, mask, frame.motion())


def _pseudo_mask(dataset: Dataset, id_: str, frame: np.ndarray) -> np.ndarray:
    clicks = [(click.x, click.y) for click in dataset.targets(id_, frame.shape)]
    return clicks_to_mask(frame, clicks, "Learned")


def crop(rng: Generator, still: Example, side: int, on_target: bool) -> Example:
    """A square round one of the targets, or anywhere."""
    frame, mask, _ = still
    room = np.subtract(frame.shape, side)
    top, left = rng.integers(room + 1)
    if on_target and mask.any():
        top, left = np.clip(rng.choice(np.argwhere(mask)) - rng.integers(32, side - 32, 2), 0, room)
    place = np.s_[top : top + side, left : left + side]
    return Example(frame[place], mask[place], None)


def rescaled(rng: Generator, real: Example) -> Example:
    """As another lens would show it. The few scenes are otherwise learnt by heart."""
    frame, mask, motion = real
    scale = log_uniform(rng, 0.6, 1.4)

    def resized(plane: np.ndarray) -> np.ndarray:
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        return cv2.resize(plane, None, fx=scale, fy=scale, interpolation=method)

    mask = resized(mask.astype(np.float32)) > 0.4 * min(scale, 1) ** 4  # low enough to keep a lone pixel
    return Example(resized(frame), mask, None if motion is None else np.stack([resized(plane) for plane in motion]))


def digests() -> set[int]:
    """The digests of the real frames that went into a starter, whole, in part or as another frame's past."""
    stills, clips = _stills(), _clips()
    in_clips = {clips.digest(id_) for ids in _training_clips(clips).values() for id_ in ids}
    return in_clips | {stills.digest(id_) for id_ in stills.ids("train")}


def _stills() -> Dataset:
    return DATASETS["IRSTD1k"]()


def _clips() -> Dataset:
    return DATASETS["Folder"](root=str(data_folder() / "Halmstad-drones"))


def _training_clips(clips: Dataset) -> dict[str, list[str]]:
    training = set(clips.ids("train"))
    return {
        name: ids
        for name, ids in clips.layout.names.sequences.items()
        if training.issuperset(ids) and not name.endswith(HELD_OUT)
    }
