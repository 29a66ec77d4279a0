"""Stopping a run at a chosen step."""

import csv

import pytest

from mclc.detector import Detector
from tests.helpers import TINY, mclc

LONGER = [*TINY, "--trainer.max_epochs", 4, "--data.crops_per_epoch", 32, "--checkpoint_seconds", 0]


def at_step(patch, step, action):
    original = Detector.loss

    def loss(self, *batch):
        if self.global_step == step:
            action()
        return original(self, *batch)

    patch.setattr(Detector, "loss", loss)


def stopped_at(step, monkeypatch, *arguments):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        at_step(patch, step, lambda: 1 / 0)
        mclc("fit", *arguments)


def rates(run):
    with (run / "metrics.csv").open() as file:
        return {int(row["step"]): float(rate) for row in csv.DictReader(file) if (rate := row["train/learning_rate"])}
