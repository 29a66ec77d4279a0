"""Label evolution: a trained detector's view of each clicked target is blended into its pseudo mask.

The detector has averaged over many labels, so it lacks the chance errors of any one. Every blend starts from the
labeller's own belief and never from an earlier blend, so labels cannot drift.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mclc.core.components import label
from mclc.motion.channels import Place
from mclc.pseudo.labeller import Target, union
from mclc.pseudo.scene import Window

if TYPE_CHECKING:
    from torch import Tensor

    from mclc.pipeline.network import NetworkPredictor

VOTE = 0.5  # the detector's weight, unless the recipe says otherwise
CUT = 0.4
MOST_CHANGE = 2  # an outline whose area would change by a larger factor stays as it is
CONTEXT = 16  # pixels that the detector sees on each side of a target, at the least
_SIDE_STEP = 32
# As `tta.Views`. Enlarged, thin wings and the gaps between them show.
_MIRRORS = {1.0: ((), (2,), (3,), (2, 3)), 1.5: ((2,), (3,)), 2.0: ((), (2, 3))}
_VIEWS = {scale: [(False, axes) for axes in mirrors] for scale, mirrors in _MIRRORS.items()}


def views_of(predictor: "NetworkPredictor", image_of: Callable[[Place], "Tensor"]) -> Callable[[Place], np.ndarray]:
    """The `look` that `evolve` takes. `image_of` gives the network's input in a part of the frame."""
    return lambda place: predictor.mean_of(_VIEWS, image_of(place))


def evolve(
    targets: Sequence[Target], shape: tuple[int, ...], look: Callable[[Place], np.ndarray], vote: float = VOTE
) -> np.ndarray:
    """The evolved mask of one frame. No target is lost, added, or joined to another.

    Args:
        targets: What the labeller made of each click. An outline that a person has corrected stays as it is.
        shape: The frame's.
        look: Gives the detector's probability in a part of the frame.
        vote: The detector's weight against the labeller's.
    """
    mask = union(targets, shape)
    for target in targets:
        if target.click.outline:
            continue
        window = _surroundings(target, shape)
        before = target.window.project(target.mask, window)
        neighbours = [other for other in targets if other is not target and other.window.overlaps(window)]
        theirs = np.any([np.zeros_like(before), *(other.window.project(other.mask, window) for other in neighbours)], 0)
        others = (mask[window.slices] & ~before) | theirs
        after = _blend(target, window, before, vote * look(window.slices), 1 - vote)
        is_plausible = before.sum() / MOST_CHANGE <= after.sum() <= before.sum() * MOST_CHANGE
        if is_plausible and label(others | after)[1] == label(others)[1] + 1:
            mask[window.slices] = others | after
    return mask


def _blend(target: Target, window: Window, before: np.ndarray, detectors_vote: np.ndarray, weight: float) -> np.ndarray:
    """The part of the blend that shares most pixels with the labeller's mask."""
    belief = target.window.project(target.probability, window)
    belief = np.where(before, np.maximum(belief, CUT), np.minimum(belief, CUT))  # labellers cut at other levels
    voted = weight * belief + detectors_vote > CUT
    if target.click.box:
        voted &= window.within(target.click.box)
    parts, _ = label(voted)
    shared = np.bincount(parts[before & voted], minlength=1)
    return voted & (parts == shared.argmax())


def _surroundings(target: Target, shape: tuple[int, ...]) -> Window:
    pixels = np.argwhere(target.mask) + (target.window.top, target.window.left)
    first, last = pixels.min(axis=0), pixels.max(axis=0)
    sides = -(-(last - first + 1 + 2 * CONTEXT) // _SIDE_STEP) * _SIDE_STEP
    start = np.maximum(np.minimum((first + last + 1 - sides) // 2, np.subtract(shape, sides)), 0)
    return Window(*map(int, start), *map(int, np.minimum(start + sides, shape)))
