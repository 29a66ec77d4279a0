import json
import os
import struct
from pathlib import Path

import pytest
from wandb.proto.wandb_internal_pb2 import Record

from mclc.training.loggers import wandb_mode
from tests.helpers import QUICK, checkpoint_in, finish, report, spawn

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
    return run.run_id, {item.key: json.loads(item.value_json) for item in run.config.update}, history


def test_without_a_login_a_run_logs_offline_and_its_test_joins_it(folder):
    env = {name: value for name, value in os.environ.items() if name != "WANDB_MODE"}
    output = finish(spawn("fit", *QUICK, "--data.root", folder, "--trainer.log_every_n_steps", 1, env=env))
    finish(spawn("test", "--ckpt_path", checkpoint_in(), "--report", "r.json", env=env))
    run = checkpoint_in().parents[1]
    training, testing = sorted(run.glob("wandb/offline-run-*"))
    assert f"wandb sync {training}" in output
    (run_id, config, history), (test_id, _, test_history) = read_back(training), read_back(testing)
    assert run_id == test_id and config["model"] == {"name": "ResUnet", "widths": [8, 16]}
    assert test_history["test/targets"] == report("r.json")["targets"] > 0
    assert history["pseudo_masks/targets"] > 0 and 0 < history["train/loss_step"] < 99 and "val/pseudo_iou" in history
    assert list(training.glob("files/media/table/val/curve*")) and list(
        training.glob("files/media/images/mask/**/*.png")
    )
    header = (run / "metrics.csv").read_text().splitlines()[0].split(",")
    assert {"train/loss_step", "val/pseudo_iou", "pseudo_masks/targets", "test/pd"} <= {*header}
    assert all((run / name).exists() for name in ("config.yaml", "val_curve.csv", "test_curve.csv", "val_examples.png"))
    assert sorted(path.name for path in Path().iterdir()) == ["frames", "r.json", "runs"]


@pytest.mark.parametrize(
    ("variables", "netrc", "mode"),
    [
        ({}, "", "offline"),
        ({"WANDB_MODE": "online"}, "machine other.invalid login a password b", "offline"),
        ({}, "machine api.wandb.ai login user password b", "online"),
        ({"WANDB_API_KEY": "a"}, "", "online"),
        ({"WANDB_API_KEY": "a", "WANDB_MODE": "offline"}, "", "offline"),
    ],
)
def test_the_mode_follows_the_login(monkeypatch, tmp_path, variables, netrc, mode):
    (tmp_path / "netrc").write_text(netrc)
    monkeypatch.delenv("WANDB_MODE")
    for name, value in (variables | {"NETRC": str(tmp_path / "netrc")}).items():
        monkeypatch.setenv(name, value)
    assert wandb_mode() == mode
