import errno
import json
import re

import numpy as np
import pytest
import torch

from mclc import checkpoints
from mclc.datamodules.sampler import CropSampler
from mclc.metrics.evaluation import Evaluation
from mclc.training import progress
from tests.helpers import TINY, checkpoint_in, mclc, refused, rows_of

EPOCHS = ["--trainer.max_epochs", 4]


def validated_epochs():
    return [row["epoch"] for row in rows_of(checkpoint_in().parents[1] / "metrics.csv") if row["val/pd"]]


@pytest.mark.parametrize(("seconds", "epochs"), [(3600, ["0", "3"]), (0, ["0", "1", "2", "3"])])
def test_saving_and_validation_are_paced_by_time(folder, monkeypatch, seconds, epochs):
    saved, save = [], torch.save
    monkeypatch.setattr(torch, "save", lambda content, file: saved.append(content.get("epoch")) or save(content, file))
    mclc("fit", *TINY, *EPOCHS, "--data.root", folder, "--checkpoint_seconds", seconds)
    assert validated_epochs() == [str(epoch) for epoch in saved[1:]] == epochs


@pytest.mark.parametrize(
    ("scores", "noise", "best_step"),
    [((60, 74, 72, 70), 12, 16), ((60, 74, 71, 55), 1, 8), ((60, 74, 55, 0), 12, 8)],
    ids=["chance", "evidence", "collapse"],
)
def test_an_earlier_epoch_is_best_only_on_real_evidence(folder, monkeypatch, scores, noise, best_step):
    rng, remaining = np.random.default_rng(0), iter(scores)

    def overlaps(_):
        score = next(remaining)
        return {str(i): [int(np.clip(score + rng.normal(0, noise), 0, 100)) * bool(score), 100] for i in range(15)}

    monkeypatch.setattr(Evaluation, "overlaps", property(overlaps))
    mclc("fit", *TINY, *EPOCHS, "--data.root", folder, "--checkpoint_seconds", 0)
    assert checkpoints.load(checkpoint_in())["global_step"] == best_step
    assert json.loads(checkpoint_in().with_suffix(".json").read_text())["step"] == best_step


def test_a_full_disk_gives_one_message_with_the_path(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(torch, "save", full)
    assert "last.ckpt: No space left on device. The disk is full" in refused("fit", *TINY, "--data.root", folder)


def test_piped_progress_has_the_total_and_the_time_left_and_a_long_run_names_quick(folder, monkeypatch):
    monkeypatch.setattr(progress, "FORECAST_AFTER", 0)
    monkeypatch.setattr(progress, "TOO_LONG", -1)
    output = mclc("fit", *TINY, *EPOCHS, "--data.root", folder)
    assert re.search(r" 16/16 \[\d\d:\d\d<00:00", output) and "--config quick" in output


def test_the_wait_for_the_first_batch_is_not_taken_for_the_pace_of_the_run(folder, monkeypatch):
    batches = CropSampler.__iter__

    def late(sampler):
        print("the first batch")
        yield from batches(sampler)

    monkeypatch.setattr(CropSampler, "__iter__", late)
    output = mclc("fit", *TINY, *EPOCHS, "--data.root", folder)
    assert output.index("the first batch") < output.index(" 0/16 [00:00")
