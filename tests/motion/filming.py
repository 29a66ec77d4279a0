"""Clips whose camera and target move exactly as a test says."""

import cv2
import numpy as np

from mclc.synthesis.backgrounds import texture

SHAPE = (96, 128)


def scenery(seed=0):
    return 110 + 22 * cv2.GaussianBlur(texture(np.random.default_rng(seed), 400, 1.1), (0, 0), 0.8)


def spot(x, y, contrast=60, sigma=1.0):
    rows, columns = np.indices(SHAPE)
    return contrast * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * sigma**2))


def film(count, pan=(0.7, 0.3), zoom=0.0, target=None, stones=(), seed=0):
    """8-bit frames. `target` gives its (x, y) in each frame; `stones` are like it, at (x, y) of the first frame."""
    ground, rng = scenery(seed), np.random.default_rng(seed)
    for x, y in stones:
        ground[100 : 100 + SHAPE[0], 100 : 100 + SHAPE[1]] += spot(x, y)
    frames = []
    for number in range(count):
        scale = 1 / (1 + zoom * number)
        shift = 100 + np.multiply(pan, number) + (1 - scale) * np.divide(SHAPE[::-1], 2)
        matrix = np.column_stack([scale * np.eye(2), shift])
        frame = cv2.warpAffine(ground, matrix, SHAPE[::-1], flags=cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP)
        frame = frame + (spot(*target(number)) if target else 0) + rng.normal(0, 1, SHAPE)
        frames.append(np.rint(frame).clip(0, 255).astype(np.uint8))
    return frames
