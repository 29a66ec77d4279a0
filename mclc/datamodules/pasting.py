"""Clicked targets, pasted into other crops.

A set shows each target on one background and at one contrast, and a detector soon learns those pairs by heart. An
outline that was easy to find on a clear sky also stays right on clutter, where no labeller could have found it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from torch import Tensor

from mclc.core.components import components
from mclc.datamodules.frames import TrainingFrames
from mclc.datasets.splitting import unit_hash
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.landscapes import strongest_rival

MOST_FRAMES = 1000  # that targets are taken from
LONGEST, MARGIN = 45, 6  # pixels: of a target, and of the background that is cut out with it
CLEAREST = 3  # a target's least contrast, in deviations of that background
FAINTEST, BRIGHTEST = 0.25, 1.3  # shares of its own contrast that a pasted target has
LIKE = 0.5  # normalised levels: how far its new background may be from its own
TRIES = 6
_HALO = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7))


class Cutout(NamedTuple):
    """A target without its background, and a margin round it."""

    glow: np.ndarray
    mask: np.ndarray
    level: float  # of the background that it had


def cut_out_targets(frames: TrainingFrames) -> list[Cutout]:
    """Those that are bright, whole, and clear of clutter and of each other."""
    return [cutout for id_ in sorted(frames.ids, key=unit_hash)[:MOST_FRAMES] for cutout in _targets_in(frames, id_)]


def _targets_in(frames: TrainingFrames, id_: str) -> Iterator[Cutout]:
    info = frames.info(id_)
    mask = info.mask()
    for target in components(mask):
        x0, y0, x1, y1 = target.box
        room = min(x0, y0, info.shape[1] - 1 - x1, info.shape[0] - 1 - y1)
        if room < MARGIN or max(x1 - x0, y1 - y0) >= LONGEST:
            continue
        place = np.s_[y0 - MARGIN : y1 + MARGIN + 1, x0 - MARGIN : x1 + MARGIN + 1]
        is_alone = len(components(mask[place])) == 1
        if is_alone and (cutout := _lifted(frames.image(id_, place)[0].numpy(), mask[place].copy())):
            yield cutout


def _lifted(image: np.ndarray, mask: np.ndarray) -> Cutout | None:
    """What the target adds to its background, if that is plain enough to tell."""
    hole = cv2.dilate(mask.astype(np.uint8), _HALO)
    lowest, step = image.min(), np.ptp(image) / 255 + 1e-9
    levels = np.rint((image - lowest) / step).astype(np.uint8)
    background = lowest + step * cv2.inpaint(levels, hole, 3, cv2.INPAINT_TELEA)
    distance = cv2.distanceTransform((~mask).astype(np.uint8), cv2.DIST_L2, 3)
    glow = (image - background) * np.clip((4 - distance) / 2.5, 0, 1)
    surround = image[hole == 0]
    return Cutout(glow, mask, float(np.median(surround))) if glow[mask].mean() > CLEAREST * surround.std() else None


def paste(pair: Tensor, cutouts: Sequence[Cutout], rng: Generator) -> None:
    """Add one target to a crop and its mask, in place, if there is a free spot where it outshines the clutter.

    The spot must be about as warm as the target's own, or aircraft on walls would teach that every window is one.
    """
    image, mask = pair.numpy()
    for _ in range(TRIES):
        glow, outline, level = _turned(cutouts[int(rng.integers(len(cutouts)))], rng)
        height, width = outline.shape
        if max(height, width) > len(image):
            continue
        top, left = rng.integers(np.subtract(image.shape, outline.shape) + 1)
        place = np.s_[top : top + height, left : left + width]
        if mask[place].any() or abs(np.median(image[place]) - level) > LIKE:
            continue
        rival = strongest_rival(image, top + height // 2, left + width // 2, max(height, width) - 2 * MARGIN)
        least = max(rival / glow.max(), FAINTEST)
        if least > BRIGHTEST:
            continue
        if rng.random() < 0.5:  # an opaque body hides what is behind it
            cover = np.clip(glow / glow[outline].mean(), 0, 1)
            image[place] += cover * (image[place][outline].mean() - image[place])
        image[place] += log_uniform(rng, least, BRIGHTEST) * glow
        mask[place] = outline
        return


def _turned(cutout: Cutout, rng: Generator) -> Cutout:
    step, is_transposed = rng.choice([-1, 1]), rng.random() < 0.5
    glow, mask = ((plane.T if is_transposed else plane)[:, ::step] for plane in (cutout.glow, cutout.mask))
    return Cutout(glow, mask, cutout.level)
