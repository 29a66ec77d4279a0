"""How much of the frame round a click a labeller looks at.

With nine clusters in a window, a target is found best when it is about as large as one of them.
"""

import numpy as np

from mclc.core.clicks import LARGEST_AREA, Box, Click
from mclc.core.components import label
from mclc.pseudo.scene import Scene, Window

RADIUS = {"point": 4, "spot": 10, "extended": 20}
SEARCH_RADII = (6, 10, 16, 25, 38)
MAX_MARGIN = 20
PLATEAU_ROUGHNESS = 0.2


def window_for(scene: Scene, click: Click) -> Window:
    """The window that fits a click's box, points or size class, or else the blob under it."""
    if click.box:
        radius = max(click.reach + 2, min(radius_for(area_in_box(click.box)), click.reach + MAX_MARGIN))
    elif click.points:
        radius = max(click.reach + 2, _fitted_radius(scene, click))
    else:
        radius = RADIUS[click.size] if click.size else _fitted_radius(scene, click)
    return scene.window(click.x, click.y, radius)


def area_in_box(box: Box) -> float:
    """A typical outline fills 60 % of its box."""
    return 0.6 * (box[2] - box[0] + 1) * (box[3] - box[1] + 1)


def radius_for(area: float) -> int:
    """The radius of the window for a target of this many pixels."""
    return round(area**0.5) + 4


def _rim_level(values: np.ndarray) -> float:
    return float(np.median(np.concatenate([values[0], values[-1], values[1:-1, 0], values[1:-1, -1]])))


def on_plateau(scene: Scene, click: Click, radius: int) -> bool:
    """Whether most of this window is the flat top of something larger, where noise could pass for a target."""
    near, far = (scene.pixels[scene.window(click.x, click.y, r).slices] for r in (radius * 2 // 3, 3 * radius))
    return float(near.max()) - float(near.min()) < PLATEAU_ROUGHNESS * abs(float(near.mean()) - _rim_level(far))


def _fitted_radius(scene: Scene, click: Click) -> int:
    area = _blob_area(scene, click)
    return min(radius_for(area), SEARCH_RADII[-1]) if area else RADIUS["spot"]  # most targets are spots


def rough_area(scene: Scene, click: Click) -> int:
    """About how many pixels the clicked target has, from what the person gave or else from the frame."""
    if click.box:
        return round(area_in_box(click.box))
    if click.size in LARGEST_AREA:
        return LARGEST_AREA[click.size]
    measured = _blob_area(scene, click) or LARGEST_AREA["spot"]
    return max(measured, click.reach**2, LARGEST_AREA["spot"] if click.size == "extended" else 0)


def _blob_area(scene: Scene, click: Click) -> int | None:
    """Measure the clicked blob near half its height, in ever larger windows until one holds it with room to spare.

    None if it runs into its background.
    """
    for radius in SEARCH_RADII:
        if on_plateau(scene, click, radius):
            continue
        window = scene.window(click.x, click.y, radius)
        grey = scene.grey(window, click)
        relief = grey - _rim_level(grey)
        y, x = window.locate(click)[0]
        near = np.s_[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
        if relief[near].mean() < 0:  # a dark target
            relief = -relief
        blobs, _ = label(relief >= 0.45 * relief[near].max())
        rows, columns = np.nonzero(blobs == blobs[near].flat[relief[near].argmax()])
        if max(np.abs(rows - y).max(), np.abs(columns - x).max()) <= 0.75 * radius:
            return len(rows)
    return None
