"""Finding a target again in the next of some stills that could not be told to be a clip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mclc.core.clicks import Click, nearest_pixel
from mclc.errors import require
from mclc.motion.registration import View, moved, register

REACH = 32  # pixels that a target may have moved, beyond the camera's own movement
LEAST_LIKENESS = 0.3
_NEARNESS = 0.3  # penalty on the score at the full reach, so that the nearer of two look-alikes wins


def carry(before: np.ndarray, after: np.ndarray, clicks: Sequence[Click], areas: Sequence[int]) -> list[Click | None]:
    """Each click at its target's new place, or None where nothing like it is near. `areas` are the targets' sizes."""
    views = View(before), View(after)
    camera = register(*views) if before.shape == after.shape else None
    is_blank = all(view.is_blank for view in views)
    require(camera is not None or is_blank, "the next frame shows another scene")
    carried: list[Click | None] = []
    taken: list[tuple[int, int]] = []
    for click, area in zip(clicks, areas, strict=True):
        x, y = map(nearest_pixel, moved(np.array([click.x, click.y]), np.eye(3) if camera is None else camera))
        place = _find(before, after, click, max(area**0.5 / 3, 0.8), (x, y), taken)
        carried.append(place and _moved(click, place[0] - click.x, place[1] - click.y))
        taken += [place] if place else []
    return carried


def _find(
    before: np.ndarray,
    after: np.ndarray,
    click: Click,
    scale: float,
    expected: tuple[int, int],
    taken: list[tuple[int, int]],
) -> tuple[int, int] | None:
    """The blob of the target's own scale and polarity whose strength is most like the target's."""
    own, _ = _blobs(before, (click.x, click.y), scale, 2)
    strength = own.flat[np.abs(own).argmax()] if own.size else 0
    response, (left, top) = _blobs(after, expected, scale, REACH)
    if not strength or not response.size:
        return None
    ratio = response / strength
    rows, columns = np.nonzero((ratio == ndimage.maximum_filter(ratio, 3)) & (ratio > 0))
    xs, ys = columns + left, rows + top
    likeness = np.minimum(ratio[rows, columns], 1 / ratio[rows, columns] ** 0.5)  # brightening is likelier than fading
    likeness *= 1 - _NEARNESS * np.hypot(xs - expected[0], ys - expected[1]) / REACH
    for x, y in taken:
        likeness[np.hypot(xs - x, ys - y) < 2] = 0
    if likeness.max(initial=0) < LEAST_LIKENESS:
        return None
    return int(xs[likeness.argmax()]), int(ys[likeness.argmax()])


def _blobs(pixels: np.ndarray, middle: tuple[int, int], scale: float, reach: int) -> tuple[np.ndarray, tuple[int, int]]:
    """A difference of Gaussians within `reach` of (x, y), and the (x, y) of its corner."""
    margin = int(8 * scale)
    left, top = (max(place - reach, 0) for place in middle)
    right, bottom = (max(place + reach + 1, 0) for place in middle)
    outer_left, outer_top = max(left - margin, 0), max(top - margin, 0)
    window = pixels[outer_top : bottom + margin, outer_left : right + margin].astype(np.float64)
    response = ndimage.gaussian_filter(window, scale) - ndimage.gaussian_filter(window, 2.5 * scale)
    return response[top - outer_top : bottom - outer_top, left - outer_left : right - outer_left], (left, top)


def _moved(click: Click, across: int, down: int) -> Click:
    """A corrected outline or a scribble was drawn for its own frame, and is not taken along."""
    box = click.box and (click.box[0] + across, click.box[1] + down, click.box[2] + across, click.box[3] + down)
    return replace(click, x=click.x + across, y=click.y + down, box=box, points=(), outline=(), carried="yes")
