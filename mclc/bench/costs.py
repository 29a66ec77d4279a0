"""What a detector costs on one still: parameters, multiply-adds and time."""

import json
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch
from torch.utils.flop_counter import FlopCounterMode

from mclc import checkpoints
from mclc.bench.runs import Tested
from mclc.checkpoints.run import Run, locate
from mclc.classical import CLASSICAL, Classical
from mclc.config.files import read_yaml
from mclc.errors import UserError, warn
from mclc.files.atomic import write_text
from mclc.pipeline.classical import ClassicalPredictor
from mclc.pipeline.network import from_checkpoint
from mclc.pipeline.predictor import Predictor
from mclc.support.hardware import default_device
from mclc.synthesis.scenes import scene

SIDE, SECONDS = 256, 1.0


def costs_of(run: Tested) -> dict[str, float]:
    """They are kept in the run's folder, for each kind of device. Empty if the detector cannot be loaded."""
    stored = run.path.with_name(f"costs-{default_device().type}.json")
    if stored.is_file():
        return json.loads(stored.read_text())
    try:
        costs = _measured(run)
    except UserError as error:
        warn(f"the size and speed of {run.model} are left out: {error}")
        return {}
    with suppress(OSError):  # someone else's run
        write_text(stored, json.dumps(costs))
    return costs


def _measured(run: Tested) -> dict[str, float]:
    name = run.report["model"]
    if CLASSICAL.knows(name):
        return {"parameters": 0, "frames_per_second": _speed(ClassicalPredictor(_classical(name, run.path)))}
    best = Run(run.path.parent).best
    checkpoint = checkpoints.load(best if best.is_file() else locate(str(run.report.get("checkpoint"))))
    network = checkpoints.network(checkpoint).eval()
    with torch.no_grad(), FlopCounterMode(display=False) as counter:
        network(torch.zeros(1, 1, SIDE, SIDE))
    costs = {"parameters": sum(each.numel() for each in network.parameters())}
    costs["multiply_adds"] = counter.get_total_flops() // 2
    checkpoint["preprocessing"] |= {"resize": None, "ignore": None}
    return {**costs, "frames_per_second": _speed(from_checkpoint(checkpoint))}


def _classical(name: str, report: Path) -> Classical:
    """With the options that a grid gave it."""
    given = report.parent.with_name("options.yaml")
    options = read_yaml(given) if given.is_file() else {}
    own = {key.removeprefix("model."): value for key, value in options.items() if key.startswith("model.")}
    return CLASSICAL[name](**{key: value for key, value in own.items() if key != "name"})


def _speed(predictor: Predictor) -> float:
    """From an array to its detections, one frame at a time."""
    frame, _ = scene(np.random.default_rng(0), SIDE, SIDE, targets=1)
    predictor(frame)
    times: list[float] = []
    while sum(times) < SECONDS:
        start = time.perf_counter()
        predictor(frame)
        times.append(time.perf_counter() - start)
    return float(1 / np.median(times))
