"""Work on other machines, through Dask."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from mclc.errors import UserError, import_extra
from mclc.support.processes import with_warnings

T = TypeVar("T")
R = TypeVar("R")


def cluster_map(address: str, work: Callable[[T], Iterable[R]], tasks: Iterable[T]) -> Generator[list[R], None, None]:
    """As `process_map`. What a worker was doing when it died is done again by another."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"--cluster: no Dask scheduler answers at {address} ({error})") from error

    def outcome(future: Any) -> list[R]:
        try:
            results, raised = future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise UserError(f"--cluster: {error}") from error
        for warning in raised:
            warnings.warn(warning, stacklevel=2)
        return results

    with client:
        # A task's result, and not scattered data, since only that outlives the worker which holds it.
        shared = client.submit(bytes, pickle.dumps(work), pure=False)
        running: deque[Any] = deque()
        for task in tasks:
            running.append(client.submit(_run, shared, pickle.dumps(task), pure=False))
            while len(running) > 2 * max(sum(client.nthreads().values()), 1):
                yield outcome(running.popleft())
        while running:
            yield outcome(running.popleft())


def _run(work: bytes, task: bytes) -> tuple[list[Any], list[Any]]:
    """Each task has its own copy of the work, and so its own decoders."""
    return with_warnings(lambda: list(pickle.loads(work)(pickle.loads(task))))
