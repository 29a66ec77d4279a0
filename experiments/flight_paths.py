"""How targets, leaves and cameras move through a clip. A path is (frames, 2), as x and y."""

import numpy as np
from numpy.random import Generator

from mclc.synthesis.backgrounds import log_uniform


def flight_path(rng: Generator, times: np.ndarray, side: int, hovers: bool = True) -> np.ndarray:
    """At some time it is near the middle of a square of this side."""
    elapsed, kind = np.diff(times, prepend=times[0]), rng.uniform(0 if hovers else 0.25, 1)
    slowest, fastest = (0.002, 0.1) if kind < 0.25 else (0.1, 4) if kind < 0.75 else (4, 40)
    pace = log_uniform(rng, slowest, fastest)  # pixels a frame
    turning = log_uniform(rng, 0.05, 4) * wander(rng, times, log_uniform(rng, 0.1, 2))
    headings = rng.uniform(0, 2 * np.pi) + np.cumsum(turning * elapsed)
    speeds = pace / np.median(elapsed) * np.exp(rng.uniform(0, 0.6) ** 2 * wander(rng, times, 1))
    moment = rng.integers(len(times))
    if hovers and pace > 0.3 and rng.random() < 0.35:  # it lands, or takes off
        moment = rng.integers(8, max(len(times) // 2, 9))
        is_flying = ((moment - np.arange(len(times))) / log_uniform(rng, 1, 15)).clip(0, 1)
        speeds *= is_flying + _taking_off(rng, len(times), moment) if rng.random() < 0.8 else 1 - is_flying
    path = np.cumsum((speeds * elapsed)[:, None] * np.column_stack([np.cos(headings), np.sin(headings)]), axis=0)
    if kind < 0.25 and rng.random() < 0.7:  # the wind rocks what hovers
        path += log_uniform(rng, 0.05, 1.5) * np.column_stack([wander(rng, times, 0.7) for _ in "xy"])
    return path - path[moment] + side * rng.uniform(0.22, 0.78, 2)


def landing_path(rng: Generator, count: int) -> np.ndarray:
    """Straight to 0, where it rests for longer than the motion input remembers."""
    moment, heading = rng.integers(10, 35), rng.uniform(0, 2 * np.pi)
    is_flying = ((moment - np.arange(count)) / log_uniform(rng, 1, 8)).clip(0, 1)
    distances = np.cumsum(log_uniform(rng, 0.8, 6) * (is_flying + _taking_off(rng, count, moment + 60)))
    return np.outer(distances - distances[moment], [np.cos(heading), np.sin(heading)])


def _taking_off(rng: Generator, count: int, landing: int) -> np.ndarray:
    """The share of its speed that a landed target has again. Some never take off."""
    moment = rng.uniform(landing + 5, 1.5 * count + 5)
    return ((np.arange(count) - moment) / log_uniform(rng, 1, 15)).clip(0, 1)


def swaying_path(rng: Generator, times: np.ndarray) -> np.ndarray:
    """To and fro about 0, in gusts."""
    swing = np.sin(2 * np.pi * log_uniform(rng, 0.3, 2.5) * times + rng.uniform(0, 7)) * wander(rng, times, 1.5)
    return swing[:, None] * rng.normal(0, log_uniform(rng, 0.4, 2.5), 2)


def camera_path(rng: Generator, times: np.ndarray, room: int, side: int, followed: np.ndarray | None) -> np.ndarray:
    """The corner of a view of this side, from 0 to `room`. It pans, or follows a target smoothly or in jerks."""
    if followed is None:
        path = room / 2 + log_uniform(rng, 2, room / 2) * np.column_stack([wander(rng, times, 4) for _ in "xy"])
    else:
        wanted = followed - side * rng.uniform(0.35, 0.65, 2)
        slack, agility = log_uniform(rng, 6, 40) * (rng.random() < 0.6), log_uniform(rng, 0.3, 1)
        path, aim = wanted.copy(), wanted[0]
        for number in range(1, len(path)):
            if np.abs(wanted[number] - path[number - 1]).max() > slack:
                aim = wanted[number] + rng.normal(0, slack / 3, 2)
            path[number] = path[number - 1] + agility * (aim - path[number - 1])
    shake = rng.normal(0, log_uniform(rng, 0.02, 1.5), path.shape)
    return (path + shake).clip(0, room)


def wander(rng: Generator, times: np.ndarray, seconds: float) -> np.ndarray:
    """A smooth random curve with a deviation of about 1, which forgets its value within so many seconds."""
    frequencies, phases = rng.normal(0, 2 / seconds, 6), rng.uniform(0, 2 * np.pi, 6)
    return np.sin(times[:, None] * frequencies + phases).sum(axis=1) / np.sqrt(3)
