"""Where a click would teach most: in frames unlike the labelled ones, and where following or the detector doubts."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby, zip_longest

import numpy as np

from mclc.annotate.store import Label
from mclc.datasets.copies import sketch
from mclc.errors import UserError
from mclc.frames.names import folder_of

LOOKED_AT, OFFERED = 120, 12  # frames of all clips together; and of each kind


class Suggestions:
    """`uncertainty` says from 0 to 1 how unsure the detector is of a frame."""

    def __init__(
        self, frames: list[str], read: Callable[[str], np.ndarray], uncertainty: Callable[[str], float]
    ) -> None:
        self._frames, self._read, self._uncertainty = frames, read, uncertainty
        self._sketches: dict[str, np.ndarray] = {}

    def offer(self, labels: Sequence[Label]) -> list[str]:
        """The most useful first. `labels` are those of all frames."""
        by_id = dict(zip(self._frames, labels, strict=True))
        sample = self._sample()
        unseen = [id_ for id_ in sample if by_id[id_] == Label()]
        varied = self._most_varied(unseen, [id_ for id_ in sample if by_id[id_] != Label()])
        varied[OFFERED // 2 :] = sorted(varied[OFFERED // 2 :], key=lambda id_: -self._uncertainty(id_))
        in_turn = zip_longest(_doubtful_stretches(by_id)[:OFFERED], varied[:OFFERED])
        return [id_ for pair in in_turn for id_ in pair if id_]

    def _sample(self) -> list[str]:
        """Evenly through each clip or folder, and from as many of those as can be."""
        groups = [list(ids) for _, ids in groupby(self._frames, folder_of)]
        groups = groups[:: -(-len(groups) // LOOKED_AT)]
        each = LOOKED_AT // len(groups)
        sample = dict.fromkeys(ids[int((step + 0.5) * len(ids) / each)] for ids in groups for step in range(each))
        for id_ in sample.keys() - self._sketches.keys():
            with suppress(UserError):
                self._sketches[id_] = sketch(self._read(id_)).ravel()
        return [id_ for id_ in sample if id_ in self._sketches]

    def _most_varied(self, unseen: list[str], labelled: list[str]) -> list[str]:
        """Each next one is the least like all before it. Frames of one clip count as somewhat alike."""
        chosen: list[str] = []
        likeness = dict.fromkeys(unseen, -1.0)
        while likeness and len(chosen) < 2 * OFFERED:
            if labelled:
                known = labelled.pop()
            else:
                chosen.append(known := min(likeness, key=likeness.__getitem__))
                del likeness[known]
            for id_ in likeness:
                own = float(self._sketches[id_] @ self._sketches[known]) + 0.5 * (folder_of(id_) == folder_of(known))
                likeness[id_] = max(likeness[id_], own)
        return chosen


def _doubtful_stretches(labels: dict[str, Label]) -> list[str]:
    """The middle of each, the longest first."""

    def is_doubtful(id_: str) -> bool:
        return not labels[id_].is_complete and any(click.carried == "doubtful" for click in labels[id_].clicks)

    stretches = [list(ids) for doubtful, ids in groupby(labels, is_doubtful) if doubtful]
    return [ids[len(ids) // 2] for ids in sorted(stretches, key=len, reverse=True)]
