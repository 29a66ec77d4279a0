"""Threads for work that releases the interpreter lock: decoding images and the compiled kernel."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def usable_cores() -> int:
    """The cores that this process may run on. Not every SLURM cluster enforces what a task has asked for."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, _count_in("SLURM_CPUS_PER_TASK") or allowed)


def compute_threads() -> int:
    """One a core, unless the user has limited numerical work in the usual way."""
    return _count_in("OMP_NUM_THREADS") or usable_cores()


def _count_in(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def wait_gently(environment: MutableMapping[str, str]) -> None:
    """On a busy machine, shorten OpenMP's spinning, unless the user has set it. Call it before PyTorch is imported.

    A thread that spins while it waits starves the one it waits for, as soon as the machine has other work. But waking
    a sleeping thread is slow, most of all in a virtual machine, so an idle one is left alone.
    """
    if "OMP_WAIT_POLICY" not in environment and _is_machine_busy():
        environment.setdefault("GOMP_SPINCOUNT", "300")
        environment.setdefault("KMP_BLOCKTIME", "0")


def _is_machine_busy() -> bool:
    """Whether other programs leave too few cores just now. Only Linux tells, and its load average would lag."""
    others = []
    for _ in range(3):
        try:
            running = Path("/proc/loadavg").read_text().split()[3].partition("/")[0]
            others.append(int(running) - 1)
        except (OSError, IndexError, ValueError):
            return False
        time.sleep(0.005)
    return min(others) + compute_threads() > (os.cpu_count() or 1)


def parallel_map(function: Callable[[T], R], items: Iterable[T], workers: int, ahead: int = 4) -> Iterator[R]:
    """Like map(), in order. Each worker runs only `ahead` items ahead of the reader, so memory stays bounded."""
    if workers <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from in_order(pool, function, items, ahead * workers)
        finally:  # an interrupted reader does not wait for work that has not begun
            pool.shutdown(cancel_futures=True)


def in_order(pool: Executor, function: Callable[[T], R], items: Iterable[T], ahead: int) -> Iterator[R]:
    """As the pool's own map(), but it takes only so many items ahead of the reader."""
    running: deque[Future[R]] = deque()
    for item in items:
        running.append(pool.submit(function, item))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()
