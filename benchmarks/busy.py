"""A training step while other programs keep the cores busy: mclc's way of waiting against OpenMP's own."""

import os
import subprocess
import sys
import time

from experiments.measuring import print_table
from mclc.support.threads import usable_cores, wait_gently

STEP = """
import time, torch
from mclc.models.glint import Glint
network, images = Glint().to(memory_format=torch.channels_last), torch.randn(1, 1, 256, 256)
network(images)[0].sum().backward()
start, steps = time.perf_counter(), 0
while time.perf_counter() - start < 3:
    network(images)[0].sum().backward()
    steps += 1
print((time.perf_counter() - start) / steps)
"""


def step_seconds(settings: dict[str, str]) -> float:
    return float(subprocess.check_output([sys.executable, "-c", STEP], env=os.environ | settings))


def row(others: int) -> list[str]:
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(others)]
    try:
        gentle: dict[str, str] = {}
        time.sleep(0.5)  # until the others run
        wait_gently(gentle)
        alone, *together = map(step_seconds, ({"OMP_NUM_THREADS": "1"}, {}, gentle))
    finally:
        for hog in hogs:
            hog.kill()
    return [str(others), f"{1000 * alone:.0f}", *(f"{seconds / alone:.2f}" for seconds in together)]


if __name__ == "__main__":
    header = ["busy programs", "one thread, ms", "all threads, OpenMP's waiting", "all threads, mclc's waiting"]
    print_table(header, map(row, (usable_cores() // 2, usable_cores())))
