"""Noise and the conversion to CIELAB. Row 3p + c of a batch holds channel c of pixel p, a trial in each lane."""

from typing import Any

import numpy as np

from mclc.pseudo.kernel.lanes import WIDTH, compiled, lanes, larger, load, rough_power, smaller, store, where

SALT, PEPPER, GAUSSIAN = range(3)
_WHITE_X, _WHITE_Z = 0.95047, 1.08883  # D65


@compiled
def _uniform(key: np.uint32, counter: int) -> np.float32:
    """A hash in (0, 1). Having no state lets the loop that calls it be vectorised."""
    x = np.uint32(key + np.uint32(counter) * np.uint32(0x9E3779B9))
    x = np.uint32(np.uint32(x ^ (x >> np.uint32(16))) * np.uint32(0x21F0AAAD))
    x = np.uint32(np.uint32(x ^ (x >> np.uint32(15))) * np.uint32(0x735A2D97))
    return (np.float32(np.int32(x >> np.uint32(9))) + np.float32(0.5)) * np.float32(2.0**-23)


@compiled
def add_noise(grey: np.ndarray, kind: int, strength: float, seed: int, batch: int, out: np.ndarray) -> None:
    """Fill `out` with one batch of noisy copies of the window. The seed and the batch fix the noise."""
    values, key = out.reshape(-1), np.uint32(seed)
    first = batch * values.size
    for i in range(values.size):
        values[i] = _uniform(key, first + i)
    if kind == GAUSSIAN:  # Box-Muller, which turns two uniform values into two normal ones
        for i in range(0, values.size, 2):
            radius, angle = np.sqrt(-2 * np.log(values[i])), 2 * np.pi * values[i + 1]
            values[i], values[i + 1] = radius * np.cos(angle), radius * np.sin(angle)
    hit = np.float32(kind == SALT)
    for pixel in range(grey.size):
        clean = lanes(grey[pixel])
        for row in range(3 * pixel, 3 * pixel + 3):
            if kind == GAUSSIAN:
                store(out, row, smaller(larger(clean + load(out, row) * strength, 0.0), 1.0))
            else:
                store(out, row, where(load(out, row) < strength, hit, clean))


@compiled
def _linear_light(value: Any) -> Any:
    """Undo the sRGB gamma: x ** 2.4 is x ** 3 times three factors of x ** (-1/5), found by Newton's method."""
    x = (value + 0.055) * (1 / 1.055)
    root, fifth = rough_power(x, -0.2), x * 0.2
    for _ in range(3):
        square = root * root
        root = root * (1.2 - (fifth * root) * (square * square))
    power = x * root
    return where(value > 0.04045, power * power * power, value * (1 / 12.92))


@compiled
def _lab_curve(x: Any) -> Any:
    """The cube root, as x times the square of x ** (-1/3)."""
    safe = larger(x, 0.008856)
    root, third = rough_power(safe, -1 / 3), safe * (1 / 3)
    for _ in range(3):
        root = root * (4 / 3 - (third * root) * (root * root))
    return where(x > 0.008856, safe * root * root, x * 7.787 + 16 / 116)


@compiled
def to_lab(batch: np.ndarray, compactness: float) -> None:
    """In place: stretch each trial to 0..1, convert, and divide by the compactness."""
    low, high = lanes(np.inf), lanes(-np.inf)
    for row in range(batch.size // WIDTH):
        low, high = smaller(low, load(batch, row)), larger(high, load(batch, row))
    gain = 1.0 / where(high > low, high - low, 1.0)
    # Short passes keep many independent rows in flight; one long chain would wait on itself.
    for row in range(len(batch)):
        store(batch, row, _linear_light((load(batch, row) - low) * gain))
    for row in range(0, len(batch), 3):
        r, g, b = load(batch, row), load(batch, row + 1), load(batch, row + 2)
        x = _lab_curve(r * (0.412453 / _WHITE_X) + g * (0.357580 / _WHITE_X) + b * (0.180423 / _WHITE_X))
        y = _lab_curve(r * 0.212671 + g * 0.715160 + b * 0.072169)
        z = _lab_curve(r * (0.019334 / _WHITE_Z) + g * (0.119193 / _WHITE_Z) + b * (0.950227 / _WHITE_Z))
        store(batch, row, y * (116 / compactness) - 16 / compactness)
        store(batch, row + 1, (x - y) * (500 / compactness))
        store(batch, row + 2, (y - z) * (200 / compactness))
