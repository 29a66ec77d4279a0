"""Generated video among the crops of real clips.

A few clicked frames show few kinds of clutter, and only targets that are easy to see. A detector that learns from those
alone forgets the rest: it misses faint targets, and fires on waves and horizons.
"""

import cv2
import numpy as np
import torch
from torch import Tensor

from mclc.datamodules.frames import FrameInfo, TrainingFrames, paint
from mclc.datamodules.scratch import Scratch
from mclc.datasets.splitting import unit_hash
from mclc.motion.channels import Place
from mclc.synthesis.video.examples import SIDE, example, without_targets

PASSAGES = 1200  # each takes a thirtieth of a second, and 0.3 MB of the temporary folder
SCENES, SCENE_SIDE = 40, 512  # of the real frames that generated targets also fly over


class Replay:
    """Offers passages as `TrainingFrames` offers its frames. Each is made when it is first needed, from its number."""

    def __init__(self, real: TrainingFrames) -> None:
        self._preprocessing, self._made = real.preprocessing, Scratch()
        ids = sorted(filter(real.has_motion, real.ids), key=unit_hash)[:SCENES]
        self._scenes = [_scene(real, id_) for id_ in ids if min(real.info(id_).shape) >= SIDE]

    def draw(self, rng: np.random.Generator) -> str:
        """The id of a passage."""
        return str(rng.integers(PASSAGES))

    def info(self, id_: str) -> FrameInfo:
        """With the true mask."""
        targets = np.argwhere(self._planes(id_)[-1])
        return FrameInfo((SIDE, SIDE), None, targets, clutter=targets[:0], packed_ignored=None)

    def image(self, id_: str, place: Place) -> Tensor:
        """(channels, height, width), normalised."""
        return torch.from_numpy(self._planes(id_)[:-1, *place]).float()

    def _planes(self, id_: str) -> np.ndarray:
        if id_ not in self._made:
            frame, mask, motion = example(np.random.default_rng((3, int(id_))), self._scenes)
            self._made[id_] = np.vstack([self._preprocessing(frame, motion)[0], mask[None]]).astype(np.float16)
        return self._made[id_]


def _scene(real: TrainingFrames, id_: str) -> np.ndarray:
    """A part of the frame in 8 bits, without its targets and what is ignored."""
    info = real.info(id_)
    top, left = (int(unit_hash(id_, axis) * max(info.shape[axis] - SCENE_SIDE, 0)) for axis in (0, 1))
    place: Place = np.s_[top : top + SCENE_SIDE, left : left + SCENE_SIDE]
    values = real.image(id_, place)[0].numpy()
    unwanted = paint(info.target_pixels, (top, left), values.shape)
    if (ignored := info.ignored(place)) is not None:
        unwanted |= ignored
    return without_targets(cv2.normalize(values, values, 0, 255, cv2.NORM_MINMAX).astype(np.uint8), unwanted)
