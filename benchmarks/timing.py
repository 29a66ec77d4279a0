"""Timing on a machine that is never quite quiet."""

import time
from collections.abc import Callable


def fastest(*candidates: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each candidate's best time in seconds. They take turns, so that a slow spell hits all of them."""
    best = [float("inf")] * len(candidates)
    for _ in range(rounds):
        for i, candidate in enumerate(candidates):
            start = time.perf_counter()
            candidate()
            best[i] = min(best[i], time.perf_counter() - start)
    return best
