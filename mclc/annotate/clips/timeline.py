"""A clip's labels as stretches of frames, so that an hour of them is a short message."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from mclc.annotate.store import Label


def timeline(labels: Mapping[int, Label]) -> dict[str, Any]:
    """A lane for each track, and the complete frames. A stretch is its first frame, its last, and its kind."""
    lanes: defaultdict[int | None, list[list[Any]]] = defaultdict(list)
    complete: list[list[Any]] = []
    for number in sorted(labels):
        for click in labels[number].clicks:
            _extend(lanes[click.track], number, click.carried or "key")
        if labels[number].is_complete:
            _extend(complete, number, "complete")
    return {"lanes": [{"track": track, "stretches": own} for track, own in lanes.items()], "complete": complete}


def _extend(stretches: list[list[Any]], number: int, kind: str) -> None:
    if stretches and stretches[-1][1] >= number - 1 and stretches[-1][2] == kind:
        stretches[-1][1] = number
    else:
        stretches.append([number, number, kind])
