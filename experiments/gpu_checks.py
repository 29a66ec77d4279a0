"""The four checks of `experiments.gpu`. Each tells what it has measured, and raises if something is wrong."""

import sys
import time
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from lightning import Callback

import mclc
from experiments.sea import write_stand_in
from mclc.api.diagnosis import diagnose
from mclc.errors import raise_problems, require
from mclc.models import BACKBONES
from mclc.reports.figures import further_figures, table
from mclc.support.hardware import default_device, evaluation_arithmetic
from mclc.synthesis.clips import clip
from mclc.training.module import Detector
from mclc.training.rehearsal import TOLERANCE

SECONDS_TO_TEST = 50


class Setting(NamedTuple):
    home: Path
    deadline: float  # Unix time
    small: bool

    def tell(self, line: str) -> None:
        print(line, file=sys.__stdout__, flush=True)
        with (self.home / "report.txt").open("a", encoding="utf-8") as report:
            print(line, file=report)

    def trainer(self, **options: object) -> dict:
        return {"default_root_dir": str(self.home / "runs"), "logger": False, **options}


class Meter(Callback):
    """The time in steps, and between them, where the next batch is awaited. The first step chooses kernels."""

    def __init__(self) -> None:
        self.working = self.waiting = self._last = 0.0
        self.steps = self.epochs = 0

    def _lap(self) -> float:
        self._last, before = time.perf_counter(), self._last
        return self._last - before if self.steps else 0.0

    def on_train_epoch_start(self, trainer, module) -> None:
        self._lap()
        self.epochs += 1

    def on_train_batch_start(self, trainer, *_) -> None:
        self.waiting += self._lap()

    def on_train_batch_end(self, trainer, module, outputs, *_) -> None:
        outputs["loss"].item()  # waits for the device, so that its work is not counted as waiting for data
        self.working += self._lap()
        self.steps += 1

    def __str__(self) -> str:
        seconds = self.working + self.waiting
        memory = f", {torch.cuda.max_memory_allocated() / 2**30:.1f} GB at most" if torch.cuda.is_available() else ""
        speed = f"{(self.steps - 1) / seconds:.2f} steps a second"
        return f"{self.steps} steps, {speed}, {self.waiting / seconds:.0%} of that waiting for data{memory}"


def networks(setting: Setting) -> None:
    problems = diagnose(1 if setting.small else 5, setting.tell)
    torch.manual_seed(0)
    side = 32 if setting.small else 96
    images = torch.randn(4, 1, side, side)
    for name in BACKBONES:
        try:
            detector = Detector(BACKBONES[name]())
            on_cpu, there = (_step(deepcopy(detector), images, device) for device in ("cpu", default_device()))
        except Exception as error:  # the other networks are still tried
            problems.append(f"{name}: {type(error).__name__}: {error}")
            continue
        loss, gradient = abs(there / on_cpu - 1)
        setting.tell(f"{name:12}loss within {loss:.3%} of the CPU's, and its gradient's length within {gradient:.3%}")
        problems += [] if loss <= TOLERANCE and gradient <= TOLERANCE else [f"{name} differs from the CPU"]
    raise_problems("this machine", problems)


def _step(detector: Detector, images: torch.Tensor, device: str | torch.device) -> np.ndarray:
    detector, images = detector.to(device), images.to(device)
    for layer in detector.modules():  # each device has its own random numbers
        layer.training = not isinstance(layer, torch.nn.Dropout)
    with evaluation_arithmetic():
        loss = detector.loss(images, (images > 2).float())
        loss.backward()
    return np.array([loss.item(), torch.stack([each.grad.norm() for each in detector.parameters()]).norm().item()])


def sea(setting: Setting) -> None:
    write_stand_in(root := setting.home / "NUDT-SIRST-Sea", training_scenes=2 if setting.small else 12)
    data, steps = {"name": "NUDTSea", "root": str(root)}, 2 if setting.small else 12
    data |= {"resize": 64, "crop_size": 64} if setting.small else {}
    first, second = Meter(), Meter()
    run = mclc.fit(model="DNANet", data=data, trainer=setting.trainer(max_steps=steps, callbacks=[first]))
    setting.tell(f"fit: {first}")
    mclc.fit(ckpt_path=run, trainer=setting.trainer(max_steps=2 * steps, callbacks=[second]))
    setting.tell(f"resumed: {second}")
    require(second.steps == steps, f"the resumed run took {second.steps} steps, and not {steps}")
    start = time.perf_counter()
    frames = mclc.test(run, trainer=setting.trainer())["frames"]
    setting.tell(f"test: {frames} tiles in {time.perf_counter() - start:.1f} s")


def tracking(setting: Setting) -> None:
    frames = [frame for frame, _ in clip(np.random.default_rng(0), 40 if setting.small else 200, 224)]
    np.save(path := setting.home / "clip.npy", frames)
    found = []
    for device in ("cpu", default_device()):
        start, results = time.perf_counter(), mclc.load_detector("starter", device).track(path)
        rows = [(number, each.track, each.x, each.y) for number, one in enumerate(results) for each in one.detections]
        setting.tell(
            f"{device}: {len(rows)} detections, {len(frames) / (time.perf_counter() - start):.0f} frames a second"
        )
        found.append(np.array(rows))
    require(len(found[0]), "the CPU found nothing")
    require(found[0].shape == found[1].shape and np.allclose(*found, atol=0.5), "the tracks differ from the CPU's")
    setting.tell("The tracks are the CPU's.")


def paper_recipe(setting: Setting) -> None:
    seconds = setting.deadline - time.time() - SECONDS_TO_TEST
    require(seconds > 0, "no time is left")
    meter, limits = Meter(), {"max_steps": 3} if setting.small else {}
    trainer = setting.trainer(max_time={"seconds": int(seconds)}, callbacks=[meter], **limits)
    run = mclc.fit(model="ResUnet", data="NUAA", config="paper", trainer=trainer)
    setting.tell(f"{meter.epochs} of 1500 epochs: {meter}")
    report = mclc.test(run, trainer=setting.trainer(**{"limit_test_batches": 4} if setting.small else {}))
    setting.tell(f"{table(report)}\n{further_figures(report)}")
