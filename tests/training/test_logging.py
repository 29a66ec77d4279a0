import json
import os
import struct
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from lightning import Callback
from wandb.proto.wandb_internal_pb2 import Record

from mclc import checkpoints, fit
from mclc.checkpoints.run import Run
from mclc.errors import DataWarning
from mclc.training.wandb_run import wandb_logging
from tests.helpers import TINY, checkpoint_in, finish, report, spawn

BLOCK, HEADER = 32768, 7


def records(path):
    """A .wandb file is a LevelDB log: blocks of fragments, each behind a checksum, a length and a kind."""
    data, at, pending = path.read_bytes(), HEADER, b""
    while at + HEADER <= len(data):
        _, length, kind = struct.unpack_from("<IHB", data, at)
        pending += data[at + HEADER : at + HEADER + length]
        at += HEADER + length
        at += -at % BLOCK if -at % BLOCK < HEADER else 0
        if kind in (1, 4):  # whole, or the last fragment
            yield Record.FromString(pending)
            pending = b""


def read_back(folder):
    stored = list(records(next(folder.glob("*.wandb"))))
    run = next(record.run for record in stored if record.HasField("run"))
    items = [item for record in stored for item in record.history.item]
    history = {".".join(item.nested_key) or item.key: json.loads(item.value_json) for item in items}
    assert run.resume  # or syncing the second would replace the first
    return run.run_id, {item.key: json.loads(item.value_json) for item in run.config.update}, history


def test_without_a_login_a_run_logs_offline_and_its_test_joins_it(folder):
    env = {name: value for name, value in os.environ.items() if name != "WANDB_MODE"}
    output = finish(spawn("fit", *TINY, "--data.root", folder, "--trainer.log_every_n_steps", 1, env=env))
    finish(spawn("test", "--ckpt_path", checkpoint_in(), "--report", "r.json", env=env))
    run = checkpoint_in().parents[1]
    training, testing = sorted(run.glob("wandb/offline-run-*"))
    assert f"wandb sync {training}" in output
    (run_id, config, history), (test_id, _, test_history) = read_back(training), read_back(testing)
    assert run_id == test_id and config["model"] == {"name": "ResUnet", "widths": [8, 16], "motion": False}
    assert test_history["test/targets"] == report("r.json")["targets"] > 0
    assert history["pseudo_masks/targets"] > 0 and 0 < history["train/loss_step"] < 99 and "val/pseudo_iou" in history
    assert list(training.glob("files/media/table/val/curve*")) and list(
        training.glob("files/media/images/mask/**/*.png")
    )
    axes = [record.metric for record in records(next(training.glob("*.wandb"))) if record.HasField("metric")]
    assert ("*", "trainer/global_step") in [(axis.glob_name, axis.step_metric) for axis in axes]
    header = (run / "metrics.csv").read_text().splitlines()[0].split(",")
    assert {"train/loss_step", "val/pseudo_iou", "pseudo_masks/targets", "test/pd"} <= {*header}
    assert all((run / name).exists() for name in ("config.yaml", "val_curve.csv", "test_curve.csv", "val_examples.png"))
    assert sorted(path.name for path in Path().iterdir()) == ["frames", "r.json", "runs"]


@pytest.mark.parametrize(("config", "status"), [({"seed_everything": 0}, 1), (None, 0)], ids=["fit", "test"])
def test_only_a_failed_fit_marks_the_run_as_failed(config, status, monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "offline")
    trainer = SimpleNamespace(is_global_zero=True, loggers=[])
    with pytest.raises(ZeroDivisionError), wandb_logging(trainer, Run(Path("run"), "abc"), config, enabled=True):
        raise ZeroDivisionError
    stored = records(next(Path("run").glob("wandb/offline-run-*/*.wandb")))
    assert [record.exit.exit_code for record in stored if record.HasField("exit")] == [status]


@pytest.mark.skipif(sys.platform == "win32", reason="under Wine, psutil cannot find the service by its name")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_fit_outlives_the_wandb_service(folder, monkeypatch):
    class Crash(Callback):
        def on_train_start(self, *_):
            (service,) = (child for child in psutil.Process().children() if "wandb-core" in child.name())
            service.kill()

    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setattr("mclc.training.wandb_run.CALL_SECONDS", 2)
    data = {"name": "Folder", "root": folder, "crop_size": 32, "crops_per_epoch": 32, "batch_size": 4}
    trainer = {"max_epochs": 1, "log_every_n_steps": 1, "callbacks": [Crash()]}
    with pytest.warns(DataWarning, match="W&B has stopped answering"):
        run = fit(config="cpu", model={"name": "ResUnet", "widths": [8, 16]}, data=data, trainer=trainer)
    assert checkpoints.load(run / "checkpoints/best.ckpt")["global_step"] == 8


KEY = "a" * 40
# No run is started, so nothing is sent anywhere.
MODES = """
import json, os, pathlib, sys, wandb
from mclc.training.wandb_run import wandb_mode
host = wandb.Settings().base_url.partition("//")[2]
for variables, netrc, settings in json.loads(sys.argv[1]):
    pathlib.Path(os.environ["NETRC"]).write_text(netrc.replace("DEFAULT", host))
    pathlib.Path("wandb/settings").write_text("[default]\\n" + settings)
    os.environ.update(variables)
    print(wandb_mode())
    wandb.teardown()
    [os.environ.pop(name) for name in variables]
"""
LOGIN = f"machine DEFAULT login user password {KEY}"
CASES = [
    ({}, "", "", "offline"),
    ({"WANDB_MODE": "online"}, f"machine other.invalid login a password {KEY}", "", "offline"),
    ({}, LOGIN, "", "online"),
    ({}, LOGIN, "mode = offline", "offline"),
    ({}, LOGIN, "mode = disabled", "disabled"),
    ({}, f"machine localhost:9 login user password {KEY}", "base_url = http://localhost:9", "online"),
    ({}, LOGIN, "base_url = http://localhost:9", "offline"),
    ({"WANDB_API_KEY": KEY}, "", "", "online"),
    ({"WANDB_API_KEY": KEY, "WANDB_MODE": "offline"}, "", "", "offline"),
]


def test_the_mode_follows_wandbs_own_settings_and_login(tmp_path):
    (tmp_path / "wandb").mkdir()
    env = {name: value for name, value in os.environ.items() if name != "WANDB_MODE"} | {
        "NETRC": str(tmp_path / "netrc")
    }
    cases = json.dumps([case[:3] for case in CASES])
    modes = subprocess.check_output([sys.executable, "-c", MODES, cases], env=env, text=True)
    assert modes.split() == [case[3] for case in CASES]
