"""A whole generated clip, for trying mclc without any download."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import texture
from mclc.synthesis.video.flights import draw_look, stamp

STONES = 30
SWEEP = 24  # pixels each way, by which the camera pans


def clip(rng: Generator, frames: int, side: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Square 8-bit frames from a panning camera, each with the (x, y) of its two targets.

    One hovers in the sky. The other circles over ground that is strewn with stones as bright as itself.
    """
    extent = side + 2 * SWEEP
    horizon = 0.35 * extent + 4 * texture(rng, extent, 2.0)[0]
    is_ground = np.arange(extent)[:, None] > horizon
    scenery = np.where(is_ground, 110 + 20 * texture(rng, extent, 1.1), 60 + 3 * texture(rng, extent, 2.0))
    scenery = cv2.GaussianBlur(scenery.astype(np.float32), (0, 0), 0.8)
    for place in rng.uniform((0, 0.45), 1, (STONES, 2)) * extent:
        stamp(scenery, rng.uniform(40, 80) * draw_look(rng, 3).glow, place)
    hovering, flying = 90 * draw_look(rng, 7).glow, 60 * draw_look(rng, 3).glow

    for turn in np.arange(frames) / 40:
        circle = np.array([np.cos(turn), np.sin(turn)])
        places = SWEEP + side * np.array([(0.6, 0.15), (0.5, 0.68) + circle * (0.2, 0.12)])
        radiance = scenery.copy()
        stamp(radiance, hovering, places[0])
        stamp(radiance, flying, places[1])
        corner = SWEEP + (SWEEP - 4) * np.sin(turn * np.array([0.7, 0.3])) + rng.normal(0, 0.3, 2)
        view = np.column_stack([np.eye(2), -corner])
        frame = cv2.warpAffine(radiance, view, (side, side), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
        yield np.rint(frame + rng.normal(0, 1.5, frame.shape)).clip(0, 255).astype(np.uint8), places - corner
