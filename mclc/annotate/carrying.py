"""Finding targets again in the next of some stills that could not be told to be a clip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mclc.annotate.lookalikes import Look, clicked_spot, no_candidates, with_lookalikes
from mclc.core.clicks import Click, nearest_pixel
from mclc.errors import require
from mclc.motion.registration import View, moved, register
from mclc.tracking.kalman import Linking
from mclc.tracking.linking import Linker

REACH = 32  # pixels that a target may have moved, beyond the camera's own movement


def carry(before: np.ndarray, after: np.ndarray, clicks: Sequence[Click], areas: Sequence[int]) -> list[Click | None]:
    """Each click at its target's new place, or None where nothing like it is near. `areas` are the targets' sizes."""
    views = View(after), View(before)
    camera = register(*views) if before.shape == after.shape else None
    require(camera is not None or all(view.is_blank for view in views), "the next frame shows another scene")
    to_after = np.eye(3) if camera is None else np.linalg.inv(camera)

    clicked, found = no_candidates(before), no_candidates(after, camera)
    for click, area in zip(clicks, areas, strict=True):
        scale = max(area**0.5 / 5, 1)
        clicked += (spot := clicked_spot(before, (click.x, click.y), scale))
        look = Look.of(spot.features[0])._replace(scale=scale)
        found = with_lookalikes(found, after, moved(spot.parts.centroids[0], to_after), REACH, look)

    linker = Linker(Linking())
    linker.add(no_candidates(before), 0)
    tracks = [linker.track_of(row, clicked, 0) for row in range(len(clicks))]
    rows = {track: row for steps in linker.add(found, 1) for track, row in zip(steps.tracks, steps.rows, strict=True)}
    return [
        _moved(click, *map(nearest_pixel, found.parts.centroids[rows[track]] - origin)) if track in rows else None
        for click, track, origin in zip(clicks, tracks, clicked.parts.centroids, strict=True)
    ]


def _moved(click: Click, across: int, down: int) -> Click:
    """A corrected outline or a scribble was drawn for its own frame, and is not taken along."""
    box = click.box and (click.box[0] + across, click.box[1] + down, click.box[2] + across, click.box[3] + down)
    return replace(click, x=click.x + across, y=click.y + down, box=box, points=(), outline=(), carried="yes")
