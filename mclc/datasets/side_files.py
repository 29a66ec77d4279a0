"""Boxes and centres that a set ships beside its masks. Where the two disagree, the mask counts."""

from contextlib import suppress

from mclc.core.clicks import Click, is_in_box
from mclc.core.components import Component, components
from mclc.errors import UserError, warn
from mclc.frames.layouts.layout import Layout
from mclc.frames.masks import load_mask
from mclc.labels.collection import Annotations
from mclc.wording import counted, some_of

SLACK = 3  # pixels


def defer_to_masks(annotations: Annotations, layout: Layout) -> None:
    """Drop the marks of each frame whose side file does not fit its mask."""
    at_odds = []
    for id_ in sorted(annotations.from_side_files & layout.masks.keys() & layout.images.keys()):
        with suppress(UserError):  # the check of all frames reports it
            shape = layout.images[id_].shape()
            targets = components(load_mask(layout.masks[id_], shape).targets)
            clicks = list(annotations.frames[id_])
            if annotations.faults(id_, shape) or not (_agree(clicks, targets) or id_ in annotations.ignored):
                at_odds.append(id_)
    for id_ in at_odds:
        del annotations.frames[id_]
        annotations.stated_sizes.pop(id_, None)
    if at_odds:
        frames = f"{counted(len(at_odds), 'frame')} ({some_of(at_odds, 3)})"
        warn(f"the boxes or points of {frames} disagree with the masks, so the clicks come from the masks there")


def _agree(clicks: list[Click], targets: list[Component]) -> bool:
    """Each click is on a target, and each target has a click or lies in a box."""

    def is_marked(target: Component) -> bool:
        is_boxed = any(is_in_box(target.x, target.y, click.box, SLACK) for click in clicks if click.box)
        return is_boxed or any(is_in_box(click.x, click.y, target.box, SLACK) for click in clicks)

    are_on_targets = all(any(is_in_box(click.x, click.y, target.box, SLACK) for target in targets) for click in clicks)
    return are_on_targets and all(map(is_marked, targets))
