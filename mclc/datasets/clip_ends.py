"""Holding out the end of each clip, where there are too few clips to spare whole ones."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mclc.motion.channels import LOOK_BACK

FEW_CLIPS = 8  # fewer than these are each split in time


class Ends(NamedTuple):
    """The labelled frames of some clips, in three parts."""

    kept: list[str]
    gap: list[str]  # in neither part: the motion input of the held frames looks back on them
    held: list[str]
    crowded: list[str]  # the clips that had too few labelled frames for a whole gap


def hold_out_ends(ids: Sequence[str], sequences: Mapping[str, Sequence[str]], share: float, least_kept: float) -> Ends:
    """Hold out the last `share` of each clip's labelled frames.

    Args:
        ids: The labelled frames.
        sequences: All frames of each clip, in order.
        share: Of a clip's labelled frames. If that rounds to none in every clip, the fullest clip gives one.
        least_kept: The share of the frames before the held ones that the gap must leave.
    """
    labelled = set(ids)
    numbers = {name: [n for n, id_ in enumerate(frames) if id_ in labelled] for name, frames in sequences.items()}
    counts = {name: min(round(share * len(own)), len(own) - 1) for name, own in numbers.items() if own}
    if share > 0 and counts and not any(counts.values()):
        fullest = max(counts, key=lambda name: len(numbers[name]))
        counts[fullest] = int(len(numbers[fullest]) > 1)
    ends = Ends([], [], [], [])
    for name, count in counts.items():
        own = numbers[name]
        first_held = len(own) - count
        clear = sum(number < own[first_held] - LOOK_BACK for number in own) if count else first_held
        kept = max(clear, round(least_kept * first_held), 1)
        for part, chosen in zip(ends, (own[:kept], own[kept:first_held], own[first_held:]), strict=False):
            part += [sequences[name][number] for number in chosen]
        if kept > clear:
            ends.crowded.append(name)
    return ends
