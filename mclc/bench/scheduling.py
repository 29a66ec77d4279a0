"""Where jobs run: one on each GPU, several on the CPU's cores, or on a cluster."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from mclc.bench.grid import Job
from mclc.bench.jobs import Workplace
from mclc.support.cluster import cluster_map
from mclc.support.machine import devices
from mclc.support.threads import compute_threads

Outcome = tuple[Job, list[str]]  # with what went wrong


def on_this_machine(place: Workplace, jobs: Sequence[Job], at_once: int | None) -> Iterator[Outcome]:
    """Each as soon as it has ended."""
    free: SimpleQueue[dict[str, str]] = SimpleQueue()
    for slot in slots(jobs, at_once):
        free.put(slot)

    def do(job: Job) -> Outcome:
        slot = free.get()
        try:
            return job, place.do(job, place.folder(job), slot)
        finally:
            free.put(slot)

    with ThreadPoolExecutor(free.qsize()) as pool:
        try:
            yield from (future.result() for future in as_completed([pool.submit(do, job) for job in jobs]))
        finally:
            pool.shutdown(cancel_futures=True)


def slots(jobs: Sequence[Job], at_once: int | None) -> list[dict[str, str]]:
    """The environment of each job that runs at one time. Jobs that ask for several devices are left all of them."""
    cards = [str(device.index) for device in devices() if device.type == "cuda"]
    if visible := os.environ.get("CUDA_VISIBLE_DEVICES"):
        cards = visible.split(",")[: len(cards)]
    if any(job.options.get("trainer.devices", 1) != 1 for job in jobs):
        cards = []
    count = max(min(at_once or len(cards), len(jobs)), 1)
    threads = {"OMP_NUM_THREADS": str(max(compute_threads() // count, 1))} if count > 1 else {}
    return [threads | ({"CUDA_VISIBLE_DEVICES": cards[slot % len(cards)]} if cards else {}) for slot in range(count)]


def on_a_cluster(place: Workplace, jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    """Its workers must see the same files under the same paths."""
    tasks = [(job, place.folder(job)) for job in jobs]
    return zip(jobs, cluster_map(address, partial(_do, place), tasks), strict=True)


def _do(place: Workplace, task: tuple[Job, Path]) -> list[str]:
    return place.do(*task)
