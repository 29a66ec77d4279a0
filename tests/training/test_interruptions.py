"""Runs that are stopped early, signalled, requeued, or resumed with other settings."""

import os
import shutil
import signal
from itertools import pairwise
from pathlib import Path

import pytest
import torch
from lightning.pytorch.callbacks import EarlyStopping

from mclc import checkpoints, fit, validate
from tests.helpers import TINY, _call, checkpoint_in, mclc, weights
from tests.training.stopping import LONGER, at_step, rates, stopped_at


@pytest.mark.parametrize(
    ("change", "steps"),
    [("--data.batch_size 16", 4), ("--data.batch_size 2", 32), ("--trainer.accumulate_grad_batches 2", 8)],
)
def test_a_resume_with_another_batch_goes_on_along_the_schedule(trained, folder, monkeypatch, change, steps):
    options = [
        "--init",
        trained,
        "--detector.weight_interpolation",
        10**9,
        "--detector.mining",
        0.3,
        "--detector.warm_up",
        0,
    ]
    stopped_at(16, monkeypatch, *LONGER, "--data.root", folder, *options, "--trainer.log_every_n_steps", 1)
    last = checkpoint_in(name="last")
    mclc("fit", "--ckpt_path", last, *change.split())
    logged = list(rates(last.parents[1]).values())
    assert len(logged) == checkpoints.load(last)["global_step"] == 16 + steps
    assert logged[16] == pytest.approx(logged[0] / 2) and 0 < logged[-1] < logged[0] / 20
    assert all(later < earlier for earlier, later in pairwise(logged))
    name = "network.backbone.output.weight"
    torch.testing.assert_close(weights(last)[name], weights(trained)[name])  # so the blend was made


@pytest.mark.parametrize("averaging", [0, 0.5])
@pytest.mark.parametrize(
    "stop",
    [lambda: {"max_time": "00:00:00:01"}, lambda: {"callbacks": [EarlyStopping("val/frames", patience=1)]}],
    ids=["max_time", "early stopping"],
)
def test_a_run_that_ends_early_ends_on_the_blend(trained, folder, stop, averaging):
    detector, trainer = (
        {"weight_interpolation": 10**9, "averaging": averaging},
        {"max_epochs": 10**5, "default_root_dir": "runs"},
    )
    fit(init=trained, data={"root": folder, "crops_per_epoch": 16}, detector=detector, trainer=trainer | stop())
    name = "network.backbone.output.weight"
    for kind in ("last", "best"):
        torch.testing.assert_close(weights(checkpoint_in(name=kind))[name], weights(trained)[name])


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process at once on these")
@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal that it could handle")
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_signal_gives_its_exit_status_and_a_run_that_can_go_on(folder, monkeypatch, request, sent, status):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl+C
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with monkeypatch.context() as patch:
        at_step(patch, 10, lambda: signal.raise_signal(sent))
        result, said = _call(["fit", *LONGER, "--data.root", folder])
    assert result == status and "Next:" not in said
    assert " 32/32 " in mclc("fit", "--ckpt_path", checkpoint_in(name="last"))


@pytest.fixture
def slurm(monkeypatch):
    for name, value in {"NTASKS": 1, "JOB_NAME": "job", "JOB_ID": 7, "PROCID": 0, "LOCALID": 0, "NODEID": 0}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    monkeypatch.setattr(os, "environ", os.environ.copy())  # Lightning sets MASTER_ADDR and the like


def test_under_slurm_no_other_runs_checkpoint_is_loaded(trained, folder, slurm):
    mclc("fit", *TINY, "--data.root", folder, "--trainer.default_root_dir", "clean")
    Path("runs").mkdir()
    shutil.copy(trained, "runs/hpc_ckpt_1.ckpt")
    mclc("fit", *TINY, "--data.root", folder)
    torch.testing.assert_close(weights(checkpoint_in()), weights(checkpoint_in("clean")), rtol=0, atol=0)
    ours, undisturbed = (validate(checkpoint_in(runs)) for runs in ("runs", "clean"))
    assert ours | {"checkpoint": ""} == undisturbed | {"checkpoint": ""}


def test_a_requeued_job_goes_on_with_its_own_run(folder, slurm, monkeypatch):
    mclc("fit", *LONGER, "--data.root", folder, "--seed_everything", 1)
    stopped_at(20, monkeypatch, *LONGER, "--data.root", folder)
    os.environ["SLURM_RESTART_COUNT"] = "1"
    assert "finished" in mclc("fit", *LONGER, "--data.root", folder, "--seed_everything", 1)
    said = mclc("fit", *LONGER, "--data.root", folder)
    assert " 0/32 " not in said and " 32/32 " in said and len(list(Path("runs").iterdir())) == 2
