"""Running mclc as a user would, on one core, and never the same thing twice."""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

BARE = "--data.size_classes false"
SCORES = ["IoU %", "Pd %", "Fa"]

Table = tuple[list[str], list[list[str]]]
Spread = Callable[..., list]  # a map over the cores


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "mclc", *map(str, arguments)]


def mclc(log: Path, *arguments: object) -> float:
    """Returns its CPU seconds, which do not depend on what else the machine does."""
    # On one thread sums have one order, so that the seed fixes the result.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1", "WANDB_MODE": "disabled"}
    with log.open("a") as file:
        process = psutil.Popen(command(*arguments), stdout=file, stderr=file, env=environment)
    seconds = 0.0
    while process.poll() is None:
        with suppress(psutil.Error):  # it has ended meanwhile
            seconds = sum(process.cpu_times()[:2])
        time.sleep(0.2)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return seconds


def lists_option(folder: Path, train_ids: list[str], test_ids: list[str]) -> str:
    """Writes this split into the folder, and returns the option that uses it."""
    lists = folder.absolute() / "lists"
    lists.mkdir(parents=True, exist_ok=True)
    (lists / "train.txt").write_text("\n".join(train_ids))
    (lists / "test.txt").write_text("\n".join(test_ids))
    return f"--data.lists {shlex.quote(str(lists))}"


def figures_of(report: Path) -> dict:
    return json.loads(report.read_text())


def train(folder: Path, options: str) -> tuple[Path, float]:
    """The run and its CPU minutes, start-up and labelling included. One that was stopped goes on, and has none."""
    folder.mkdir(parents=True, exist_ok=True)
    minutes = folder / "minutes.txt"
    if not minutes.exists():
        stopped = next(folder.glob("*/checkpoints/last.ckpt"), None)
        fresh = [*shlex.split(options), "--trainer.default_root_dir", folder]
        seconds = mclc(folder / "log.txt", "fit", *(["--ckpt_path", stopped] if stopped else fresh))
        minutes.write_text("nan" if stopped else f"{seconds / 60:.1f}")
    return max(folder.glob("*/checkpoints")).parent, float(minutes.read_text())


def test(folder: Path, *options: object) -> dict:
    folder.mkdir(parents=True, exist_ok=True)
    report = folder / "report.json"
    if not report.exists():
        mclc(folder / "log.txt", "test", *options, "--trainer.default_root_dir", folder, "--report", report)
    return figures_of(report)


def train_and_test(folder: Path, options: str) -> dict:
    run, minutes = train(folder, options)
    return test(folder, "--ckpt_path", run) | {"minutes": minutes}


def scores(figures: dict) -> list[str]:
    return [f"{figures[name] * unit:.1f}" for name, unit in (("iou", 100), ("pd", 100), ("fa", 1e6))]
