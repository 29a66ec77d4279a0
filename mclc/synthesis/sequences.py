"""Generated clips: targets that fly, a camera that shakes, and clutter that flickers."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from mclc.synthesis.backgrounds import background, log_uniform
from mclc.synthesis.clutter import wisps
from mclc.synthesis.targets import target

MARGIN = 40  # of scenery round the frame, for the camera to shake into
SPRITE = 20


def clip(
    rng: Generator, frames: int, side: int, targets: int = 2, glints: int = 12, shake: float = 2.5
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Square 8-bit frames, each with its mask.

    Args:
        rng: Decides everything.
        frames: How many.
        side: Of a frame.
        targets: Each flies a gentle curve at up to 3 pixels a frame, and fades now and then.
        glints: Spots that look just like targets, stand still, and light up in 5 to 40 % of the frames.
        shake: The deviation of the camera's jitter, in pixels.
    """
    extent = side + 2 * MARGIN
    scenery = rng.uniform(50, 100) + wisps(rng, rng.uniform(10, 30) * background(rng, extent)) / 4
    places = MARGIN + rng.uniform(0.25, 0.75, (targets, 2)) * side
    headings, speeds = rng.uniform(0, 2 * np.pi, targets), rng.uniform(0.4, 3, targets)
    spots, liveliness = MARGIN + rng.uniform(0, side, (glints, 2)), rng.uniform(0.05, 0.4, glints)
    looks = [
        (int(rng.integers(2**32)), log_uniform(rng, 2.5, 6), rng.uniform(55, 100)) for _ in range(targets + glints)
    ]
    camera = np.zeros(2)
    for _ in range(frames):
        camera = (0.7 * camera + rng.normal(0, shake, 2)).clip(SPRITE - MARGIN, MARGIN - SPRITE)
        headings += rng.normal(0, 0.06, targets)
        towards_middle = np.arctan2(*(extent / 2 - places).T[::-1])
        is_near_edge = np.abs(places - extent / 2).max(axis=1) > 0.3 * side
        headings += is_near_edge * 0.2 * np.sign(np.sin(towards_middle - headings))
        places += speeds[:, None] * np.stack([np.cos(headings), np.sin(headings)], axis=1)
        radiance, mask = ndimage.shift(scenery, -camera[::-1], order=1), np.zeros((extent, extent), dtype=bool)
        fading = np.where(rng.random(targets) < 0.05, 0.15, rng.uniform(0.8, 1.1, targets))
        strengths = [*fading, *(rng.random(glints) < liveliness)]
        for number, (place, strength, look) in enumerate(zip([*places, *spots], strengths, looks, strict=True)):
            if strength:
                _paint(radiance, mask if number < targets else None, place - camera, strength, *look)
        seen = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
        yield np.rint(radiance[seen] + rng.normal(0, 1.5, (side, side))).clip(0, 255).astype(np.uint8), mask[seen]


def _paint(
    radiance: np.ndarray,
    mask: np.ndarray | None,
    place: np.ndarray,
    strength: float,
    seed: int,
    length: float,
    contrast: float,
) -> None:
    left, top = np.clip(place.astype(int) - SPRITE // 2, 0, len(radiance) - SPRITE)
    sprite = target(np.random.default_rng(seed), SPRITE, (place - (left, top)).clip(4, SPRITE - 4), length)
    window = np.s_[top : top + SPRITE, left : left + SPRITE]
    radiance[window] += strength * contrast * sprite.glow
    if mask is not None:
        mask[window] |= sprite.mask
