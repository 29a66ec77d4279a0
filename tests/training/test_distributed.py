import csv
import os
import re
import socket
import sys
from itertools import pairwise

import pytest

from mclc import checkpoints
from mclc.datamodules import Folder
from tests.helpers import BRIEFLY, TINY, checkpoint_in, finish, make_folder, mclc, report, spawn
from tests.training.stopping import LONGER, rates, stopped_at


def run_on_two(how, *arguments):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    loopback = "lo0" if sys.platform == "darwin" else "lo"
    env = os.environ | {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "GLOO_SOCKET_IFNAME": loopback}
    arguments = [*arguments, "--trainer.accelerator", "cpu", f"--trainer.{how}", 2]
    nodes = [spawn(*arguments, env=env | {"NODE_RANK": str(rank)}) for rank in range(2 if how == "num_nodes" else 1)]
    try:
        return "".join(map(finish, nodes))
    finally:
        for node in nodes:
            node.kill()


@pytest.mark.parametrize("how", ["devices", "num_nodes"])
def test_two_processes_label_once_and_count_exactly(tmp_path, cache, how):
    root = make_folder(tmp_path / "set", frames=14, masks=True)
    (root / "test.txt").write_text("f00\nf01\nf02")
    recipe = ["--data.crops_per_epoch", 321, "--detector.learning_rate", 0.02, "--data.val_share", 0.01]
    output = run_on_two(how, "fit", *TINY, *recipe, "--data.root", root)
    assert sum(map(int, re.findall(r"(\d+) computed now", output))) == 11
    best = checkpoint_in()
    with (best.parents[1] / "metrics.csv").open() as file:
        (logged,) = [row for row in csv.DictReader(file) if row["val/pd"]]
    mclc("validate", "--ckpt_path", best, "--report", "val.json")
    assert report("val.json")["frames"] == float(logged["val/frames"]) == 1  # so the second process has none
    assert 0 < report("val.json")["pseudo_iou"] == pytest.approx(float(logged["val/pseudo_iou"]), abs=1e-7)
    mclc("test", "--ckpt_path", best, "--report", "one.json")
    run_on_two(how, "test", "--ckpt_path", best, "--report", "two.json")
    assert report("one.json") == report("two.json") and report("two.json")["frames"] == 3


def test_the_evolved_masks_of_two_processes_are_brought_together(folder):
    run_on_two("devices", "fit", folder, *BRIEFLY)
    state = checkpoints.load(checkpoint_in())["callbacks"]["MiningAndEvolution"]
    assert sorted(state["outlines"]) == Folder(root=str(folder)).splits.train


def test_a_run_of_one_process_goes_on_in_two(trained, folder, monkeypatch):
    options = ["--init", trained, "--detector.mining", 0.3, "--trainer.log_every_n_steps", 1]
    stopped_at(16, monkeypatch, *LONGER, "--data.root", folder, *options)
    last = checkpoint_in(name="last")
    run_on_two("devices", "fit", "--ckpt_path", last)
    logged = list(rates(last.parents[1]).values())[15:]
    assert len(logged) == 1 + 8 and all(0 < later < earlier for earlier, later in pairwise(logged))
