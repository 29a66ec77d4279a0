"""Identity switches and fragments, as in the CLEAR MOT metrics (Bernardin and Stiefelhagen, 2008).

Labels do not name their targets. So a true track is a run of labelled targets, in consecutive frames, that can be
linked beyond doubt.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

REACH = 16  # pixels; a target continues the only one that was this near in the frame before


class TrackedTargets(NamedTuple):
    """The labelled targets of one frame."""

    sequence: str
    number: int  # of the frame in its sequence
    places: np.ndarray  # (n, 2)
    tracks: np.ndarray  # the track that found each, or 0


def identity_figures(frames: Iterable[TrackedTargets]) -> dict[str, int]:
    """A switch is a change of a target's track; a fragment, each time it is found again. Empty if nothing links."""
    links = switches = fragments = 0
    before, latest = None, np.empty(0, int)  # `latest` is the track that last found each target of `before`
    for frame in sorted(frames, key=lambda frame: frame[:2]):
        known = frame.tracks.copy()
        if before and (before.sequence, before.number + 1) == frame[:2]:
            for now, then in _links(frame.places, before.places):
                links += 1
                if frame.tracks[now] and latest[then]:
                    switches += int(frame.tracks[now] != latest[then])
                    fragments += int(not before.tracks[then])
                known[now] = frame.tracks[now] or latest[then]
        before, latest = frame, known
    return {"identity_switches": switches, "fragments": fragments} if links else {}


def _links(places: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    is_near = np.linalg.norm(places[:, None] - earlier, axis=2) <= REACH
    return np.argwhere(is_near & (is_near.sum(0) == 1) & (is_near.sum(1, keepdims=True) == 1))
