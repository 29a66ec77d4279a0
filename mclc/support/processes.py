"""Processes for work that is made of many short calls. Threads would spend their time handing over the interpreter."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import takewhile
from typing import Any, TypeVar

from mclc.errors import UserError
from mclc.support.threads import in_order

T = TypeVar("T")
R = TypeVar("R")

CAN_FORK = sys.platform == "linux"  # elsewhere each process takes seconds to import PyTorch anew

_work: Callable[[Any], Iterable[Any]]  # these two are set in a worker
_stop: Any


def are_safe_in_a_script() -> bool:
    """A spawned worker would run the user's script again, and a pool's worker may not have any of its own."""
    return CAN_FORK and multiprocessing.parent_process() is None


def process_map(work: Callable[[T], Iterable[R]], tasks: Iterable[T], workers: int) -> Generator[list[R], None, None]:
    """All that `work` yields for each task, in order. Its warnings are raised here.

    `work` is sent to each worker once. If the reader stops early, the workers stop at their next yield.
    """
    context = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
    stop, tell_to_stop = context.Pipe(duplex=False)
    with stop, tell_to_stop, ProcessPoolExecutor(workers, context, _begin, (work, stop)) as pool:
        try:
            for results, raised in in_order(pool, _run, tasks, 2 * workers):
                for warning in raised:
                    warnings.warn(warning, stacklevel=2)
                yield results
        except BrokenProcessPool as error:
            advice = "perhaps for lack of memory. With OMP_NUM_THREADS=1 in the environment, mclc starts none"
            raise UserError(f"a worker process has died, {advice}") from error
        finally:
            tell_to_stop.send(None)
            pool.shutdown(cancel_futures=True)


def _begin(work: Callable[[Any], Iterable[Any]], stop: Any) -> None:
    global _work, _stop
    _work, _stop = work, stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides how Ctrl+C ends the work
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(task: Any) -> tuple[list[Any], list[Any]]:
    return with_warnings(lambda: list(takewhile(lambda _: not _stop.poll(), _work(task))))


def with_warnings(work: Callable[[], R]) -> tuple[R, list[Any]]:
    """Its result, and the warnings that it would have raised."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("default")
        result = work()
    return result, [each.message for each in raised]
