"""Whole generated clips with known tracks, from which the verifier learns.

They have what a passage is too short for: targets that come and go, stop, hide and blink, a camera that follows in
jerks or misses frames, and things that only look like targets for a while.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from experiments.flight_paths import camera_path, flight_path, landing_path, swaying_path
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.landscapes import scenery
from mclc.synthesis.video.codec import coded
from mclc.synthesis.video.filming import Sensor
from mclc.synthesis.video.fixtures import ROUGH, fixtures, roughness
from mclc.synthesis.video.flights import draw_look, draw_target, stamp
from mclc.synthesis.video.visibility import Visibility
from mclc.synthesis.video.weather import through_time

SIDE, SCENE_SIDE = 176, 272
LONGEST = 130  # frames
RATES = (8, 9, 15, 25, 30, 30, 50)  # pictures a second
LENGTHS = ((1.2, 2.5), (1.5, 4), (2.5, 6), (3, 10), (4, 16), (8, 40), (20, 80))  # pixels

Kind = Literal["any", "over ground", "in company"]


class Footage(NamedTuple):
    """8-bit frames and their times. `targets` has, for each frame, rows of a track's number, x, y and radius."""

    frames: list[np.ndarray]
    times: np.ndarray
    targets: list[np.ndarray]


def footage(rng: Generator, backdrop: np.ndarray | None = None, kind: Kind = "any") -> Footage:
    """A `backdrop` is a real scene of SCENE_SIDE pixels without targets, to use in place of a generated one.

    The other kinds are what chance hardly ever gives. "over ground" is a long clip of specks that fly before terrain
    and land on it. "in company" has specks in close formation, and craft whose parts look much like that.
    """
    over_ground = kind == "over ground"
    times = np.arange(LONGEST) / rng.choice(RATES) if over_ground else _times(rng)
    is_calm = backdrop is None and not over_ground and rng.random() < 0.4
    ground = scenery(rng, SCENE_SIDE, is_calm) if backdrop is None else backdrop.astype(np.float32)
    camera_moves = rng.random() < 0.5
    is_coded = not camera_moves and rng.random() < 0.4
    sensor = Sensor(rng, (SIDE, SIDE), is_quiet=is_coded or rng.random() < 0.5)
    views = through_time(rng, ground, fixtures(rng, ground, sensor.noise), range(1, len(times)), camera_moves=False)
    step, texture = log_uniform(rng, 7, 24) * is_coded, roughness(ground, sensor.noise)
    visibility = Visibility(views[::4], texture, max(sensor.noise, step / 4))

    of_kinds = {
        "any": _flights(rng, times),
        "over ground": _flights_over(rng, times, texture),
        "in company": _flights_in_company(rng, times),
    }
    flights = list(of_kinds[kind])
    followed = flights[0][1] if flights and rng.random() < 0.6 else None
    corners = (
        camera_path(rng, times, SCENE_SIDE - SIDE, SIDE, followed) if camera_moves else np.full((len(times), 2), 48)
    )
    targets: list[list[tuple[float, ...]]] = [[] for _ in times]
    for track, (length, path) in enumerate(flights, 1):
        for number, place, radius in _paint_target(rng, views, times, length, path, visibility):
            if ((seen_at := place - corners[number]) >= 0).all() and (seen_at < SIDE).all():
                targets[number].append((track, *seen_at, radius))
    _paint_decoys(rng, views, times, texture, sensor.noise)

    shifts = (np.array([[1, 0, -x], [0, 1, -y], [0, 0, 1]], float) for x, y in corners)
    frames = [sensor.record(view, shift) for view, shift in zip(views, shifts, strict=True)]
    frames = _with_a_change_of_gain(rng, frames) if rng.random() < 0.1 else frames
    frames = _with_blinking_pixels(rng, frames) if rng.random() < 0.25 else frames
    frames = coded(rng, frames[::-1], step)[::-1] if is_coded else frames
    return Footage(frames, times, [np.reshape(rows, (-1, 4)) for rows in targets])


def _times(rng: Generator) -> np.ndarray:
    """Most clips outlast the motion input's memory. Some recorders miss frames."""
    steps = np.ones(int(rng.integers(70, LONGEST) if rng.random() < 0.7 else rng.integers(16, 50)))
    if rng.random() < 0.15:
        steps[rng.integers(1, len(steps), 3)] = rng.integers(2, 9, 3)
    return np.cumsum(steps) / rng.choice(RATES)


def _flights(rng: Generator, times: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """The length and the places of each target: none, a few, a stream of them, or a flock. Some hang quite still."""
    lengths, kind = LENGTHS[rng.integers(len(LENGTHS))], rng.random()
    if kind < 0.22 and lengths[1] < 20:
        lead = flight_path(rng, times, SCENE_SIDE, hovers=False)
        is_flock, spread = kind < 0.1, log_uniform(rng, 0.02, 1)
        for _ in range(int(log_uniform(rng, 8, 70))):
            turn = cv2.getRotationMatrix2D((0, 0), np.degrees(rng.normal(0, spread)), rng.uniform(0.9, 1.1))[:, :2]
            own = (lead - lead[len(lead) // 2 if is_flock else rng.integers(len(lead))]) @ turn
            yield log_uniform(rng, *lengths), own + SCENE_SIDE * rng.uniform(0.15, 0.85, 2)
    for _ in range(rng.choice([0, 0, 1, 1, 2, 3, 5]) // (2 if lengths[1] > 50 else 1) + (lengths[1] > 50)):
        yield log_uniform(rng, *lengths), flight_path(rng, times, SCENE_SIDE)
    for _ in range(rng.choice([0, 0, 0, 1, 2, 4])):
        yield log_uniform(rng, 2.8, 20), np.tile(SCENE_SIDE * rng.uniform(0.2, 0.8, 2), (len(times), 1))


def _flights_over(rng: Generator, times: np.ndarray, texture: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """As `_flights`. The first two fly on, and the others land on the roughest of a few places."""
    for _ in range(2):
        yield log_uniform(rng, 1.3, 4), flight_path(rng, times, SCENE_SIDE, hovers=False)
    for _ in range(rng.integers(4, 10)):
        places = rng.integers(0.22 * SCENE_SIDE, 0.78 * SCENE_SIDE, (6, 2))
        perch = places[texture[places[:, 1], places[:, 0]].argmax()]
        yield log_uniform(rng, 2, 7), perch + landing_path(rng, len(times))


def _flights_in_company(rng: Generator, times: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    """As `_flights`. A formation keeps its shape, or slowly loses it."""
    for _ in range(rng.integers(3, 8)):
        lead = flight_path(rng, times, SCENE_SIDE, hovers=False)
        if rng.random() < 0.65:
            yield log_uniform(rng, 8, 28), lead
            continue
        yield (length := log_uniform(rng, 2, 6)), lead
        for bearing in rng.uniform(0, 2 * np.pi) + 2.0 * np.arange(rng.integers(1, 3)):
            offset = log_uniform(rng, 6 + length, 20) * np.array([np.cos(bearing), np.sin(bearing)])
            parting = np.linspace(1, rng.choice([1, 1, rng.uniform(1, 2)]), len(times))
            yield log_uniform(rng, 1.5, length), lead + np.outer(parting, offset)


def _paint_target(
    rng: Generator, views: list[np.ndarray], times: np.ndarray, length: float, path: np.ndarray, visibility: Visibility
) -> Iterator[tuple[int, np.ndarray, float]]:
    """Yields the frame, the place and the radius wherever it shows."""
    travel = float(np.ptp(path, axis=0).max())
    length = length if travel > 2 else max(length, 2.8)  # or it would be a hot pixel's double
    is_near = ((path >= 0) & (path < SCENE_SIDE - 1)).all(axis=1)
    if not is_near.any():
        return
    x, y = path[rng.choice(np.flatnonzero(is_near))].astype(int)
    if is_cold := travel > 8 and rng.random() < 0.08:
        least, most = 2 * visibility.least_by_motion(x, y, length, travel), 0.8 * visibility.scene[y, x]
    else:
        least, most = visibility.least_contrast(x, y, length, travel / 3), 245 - visibility.scene[y, x]
    if least > most:
        return
    contrast = least * (most / least) ** rng.uniform(-0.1, 1) * (-1 if is_cold else 1)
    look, beat, flutter = draw_target(rng, length), log_uniform(rng, 2, 14), rng.uniform(0, 0.25)
    looks = [look(phase) for phase in np.linspace(0, 2 * np.pi, 8, endpoint=False)]
    for number in np.flatnonzero(is_near & _showing(rng, times, hides=travel > 8)).tolist():
        glow, mask = looks[int(8 * beat * times[number]) % 8]
        stamp(views[number], contrast * np.exp(rng.normal(0, flutter)) * glow, path[number])
        pixels = np.argwhere(mask)[:, ::-1] - len(mask) // 2
        yield number, path[number] + pixels.mean(axis=0), np.ptp(pixels, axis=0).max() / 2


def _showing(rng: Generator, times: np.ndarray, hides: bool) -> np.ndarray:
    """Whether a target shows in each frame. It may be brief, blink, pass behind something, or be gone for good."""
    numbers, kind = np.arange(len(times)), rng.uniform(0 if hides else 0.35, 1)
    start = rng.integers(len(times))
    if kind < 0.12:
        return (numbers >= start) & (numbers < start + log_uniform(rng, 4, 40))
    if kind < 0.2:
        period = rng.integers(3, 11)
        return (numbers + start) % period < rng.integers(1, period // 2 + 2)
    if kind < 0.35:
        return (times < times[start]) | (times > times[start] + rng.uniform(0.1, 1.2))
    if kind < 0.5:
        return numbers < max(start, len(times) // 3)
    return np.ones(len(times), bool)


def _paint_decoys(
    rng: Generator, views: list[np.ndarray], times: np.ndarray, texture: np.ndarray, noise: float
) -> None:
    """Glints, which last for a few frames at the most; and warm leaves, which sway and never get anywhere."""
    if rng.random() < 0.25:
        rate, length = log_uniform(rng, 0.1, 25), log_uniform(rng, 1.5, 6)
        brightest = log_uniform(rng, 15 + 5 * noise, 200)
        lifetimes = np.arange(1, rng.choice([2, 2, 4]))
        for _ in range(rng.poisson(rate * len(times))):
            glow = brightest * rng.uniform(0.5, 1) * draw_look(rng, length).glow
            start, place = rng.integers(len(times)), rng.uniform(0, SCENE_SIDE, 2)
            for view in views[start : start + rng.choice(lifetimes)]:
                stamp(view, glow, place)
    foliage = np.argwhere(texture > 2 * ROUGH)
    for _ in range(rng.integers(1, 30) if len(foliage) > 500 and rng.random() < 0.3 else 0):
        y, x = foliage[rng.integers(len(foliage))]
        glow = (
            texture[y, x] * rng.uniform(4, 15) * rng.choice([1, 1, -1]) * draw_look(rng, log_uniform(rng, 2, 10)).glow
        )
        for view, offset in zip(views, swaying_path(rng, times), strict=True):
            stamp(view, glow, offset + (x, y))


def _with_a_change_of_gain(rng: Generator, frames: list[np.ndarray]) -> list[np.ndarray]:
    """While something hot is in view, a camera's automatic gain takes contrast from all else."""
    start, end = np.sort(rng.integers(len(frames) + 1, size=2))
    gain, level = log_uniform(rng, 0.3, 0.9), rng.uniform(0, 128)
    dimmed = (np.rint(level + gain * (frame - level)).astype(np.uint8) for frame in frames[start:end])
    return [*frames[:start], *dimmed, *frames[end:]]


def _with_blinking_pixels(rng: Generator, frames: list[np.ndarray]) -> list[np.ndarray]:
    """Some faulty pixels jump between two levels, or waver. Some come in pairs, and a readout smears along its row."""
    stack, smear = np.stack(frames).astype(np.float32), rng.uniform(0, 0.45) * (rng.random() < 0.5)
    for y, x in rng.integers(1, SIDE - 2, size=(rng.integers(1, 8), 2)):
        is_on = np.cumsum(rng.random(len(stack)) < log_uniform(rng, 0.02, 0.5)) % 2
        shares = is_on if rng.random() < 0.6 else np.exp(rng.normal(0, rng.uniform(0, 0.6), len(stack)))
        heights = shares * log_uniform(rng, 10, 200)
        partner = [(y + 1, x) if rng.random() < 0.5 else (y, x + 1)] * (rng.random() < 0.3)
        for row, column in [(y, x), *partner]:
            stack[:, row, column - 1 : column + 2] += np.outer(heights, [smear, 1, smear])
    return list(np.rint(stack).clip(0, 255).astype(np.uint8))
