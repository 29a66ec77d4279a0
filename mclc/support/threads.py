"""Threads for work that releases the interpreter lock: decoding images and the compiled kernel."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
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


def read_ahead(items: Iterable[T], count: int) -> Iterator[T]:
    """The same items, made in a thread of their own, at most `count` ahead of the reader."""
    boxed = ([item] for item in items)
    with ThreadPoolExecutor(1) as pool:
        running: deque[Future[list[T]]] = deque(pool.submit(next, boxed, []) for _ in range(count))
        try:
            while box := running.popleft().result():
                running.append(pool.submit(next, boxed, []))
                yield box[0]
        finally:
            pool.shutdown(cancel_futures=True)


def prompt_map(function: Callable[[T], R], items: Iterable[T], workers: int) -> Iterator[R]:
    """As `parallel_map`, for items that come when they will: each result is given as soon as it is there.

    An item is taken only when a worker is free, so none grows stale.
    """
    if workers <= 1:
        yield from map(function, items)
        return
    source, turn = iter(items), threading.Lock()
    results: SimpleQueue[Future[R] | None] = SimpleQueue()
    room, is_over = threading.Semaphore(workers + 1), threading.Event()

    def work() -> None:
        while room.acquire() and not is_over.is_set():
            result: Future[R] = Future()
            try:
                with turn:
                    try:
                        item = next(source)
                    except StopIteration:
                        results.put(None)
                        return
                    finally:
                        results.put(result)
                result.set_result(function(item))
            except BaseException as error:  # the reader raises it
                result.set_exception(error)

    for _ in range(workers):
        threading.Thread(target=work, daemon=True).start()
    try:
        while (result := _patiently(results)) is not None:
            yield result.result()
            room.release()
    finally:
        is_over.set()
        room.release(workers)


def _patiently(results: SimpleQueue[T]) -> T:
    while True:
        with suppress(Empty):
            return results.get(timeout=0.1)  # Windows delivers Ctrl+C only between waits
