"""Work that is spread over processes."""

import itertools
import multiprocessing
import os
import subprocess
import sys
import time

import psutil
import pytest

from mclc.errors import DataWarning, UserError, warn
from mclc.support import processes
from mclc.support.processes import process_map
from tests.helpers import REPOSITORY


@pytest.fixture(params=["fork", "spawn"])
def either_start(request, monkeypatch):
    if request.param == "fork" and not processes.CAN_FORK:
        pytest.skip("this system does not fork")
    monkeypatch.setattr(processes, "CAN_FORK", request.param == "fork")


def counting(task):
    """Up to the task's number, or for ever."""
    if task == "die":
        os._exit(1)
    if task == 3:
        warn("three is odd")
    for number in itertools.count() if task is None else range(task):
        time.sleep(0.001)
        yield number, os.getpid()


def test_results_and_warnings_come_back_in_order(either_start):
    with pytest.warns(DataWarning, match="three is odd"):
        results = list(process_map(counting, [40, 0, 3, 1], 2))
    assert [[number for number, _ in result] for result in results] == [list(range(40)), [], [0, 1, 2], [0]]
    assert os.getpid() not in {process for result in results for _, process in result}


def test_a_reader_that_stops_ends_even_endless_work(either_start):
    before = multiprocessing.active_children()
    results = process_map(counting, [1, None, None, None], 2)
    next(results)
    results.close()
    assert set(multiprocessing.active_children()) <= set(before)


def test_a_worker_that_dies_is_a_plain_error(either_start):
    with pytest.raises(UserError, match="worker process has died"):
        list(process_map(counting, [1, "die"], 2))


def test_workers_do_not_outlive_a_parent_that_is_killed():
    script = f"from {__name__} import *\nfor _ in process_map(counting, [1, None, None], 2): print(flush=True)"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=REPOSITORY) as parent:
        parent.stdout.readline()
        workers = psutil.Process(parent.pid).children()
        parent.kill()

    def is_over(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    for _ in range(600):
        time.sleep(0 if all(map(is_over, workers)) else 0.1)
    assert workers and all(map(is_over, workers))
