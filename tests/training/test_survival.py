import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from mclc import checkpoints
from mclc.detector import Detector
from mclc.models import BACKBONES
from tests.helpers import TINY, checkpoint_in, make_folder, mclc, refused, report, weights

RECIPE = [*TINY, "--trainer.max_epochs", 3, "--data.crops_per_epoch", 40, "--detector.averaging", 0.5]
RECIPE += ["--checkpoint_seconds", 0]
MINING = ["--detector.mining", 0.5, "--detector.evolution", 0.5]

# Runs mclc, and kills the process outright after the n-th call of a function.
KILLER = """
import os, pkgutil, sys
from mclc.cli import main
owner, name, calls_left, *arguments = sys.argv[1:]
owner, calls_left = pkgutil.resolve_name(owner), int(calls_left)
original = getattr(owner, name)
def deadly(*args, **options):
    global calls_left
    result = original(*args, **options)
    if not (calls_left := calls_left - 1):
        os._exit(9)
    return result
setattr(owner, name, deadly)
main(arguments)
"""


@pytest.mark.parametrize(
    ("moment", "options"),
    [
        (
            ("mclc.pseudo.cache:MaskCache", "save", 4),
            ["--config", "quick", "--model", "Glint", "--model.widths", "[16,32,64,64,96]"],
        ),
        (("mclc.detector:Detector", "loss", 25), [*MINING, "--detector.optimizer", "Muon", "--data.num_workers", 1]),
        (("torch", "save", 3), []),
    ],
    ids=["labelling, from the starter", "training, with mining and a worker", "saving"],
)
def test_a_killed_run_resumes_to_the_very_same_weights(folder, cache, moment, options):
    recipe = [*RECIPE, *options, "--data.root", folder]
    arguments = map(str, [*moment, "fit", *recipe])
    assert subprocess.run([sys.executable, "-c", KILLER, *arguments]).returncode == 9
    last = checkpoint_in(name="last")
    run_id = checkpoints.load(last)["mclc"]["run_id"]
    mclc("fit", "--ckpt_path", last)
    mclc("fit", *recipe, "--trainer.default_root_dir", "unbroken")
    torch.testing.assert_close(weights(last), weights(checkpoint_in("unbroken", "last")), rtol=0, atol=0)
    assert checkpoints.load(checkpoint_in())["mclc"]["run_id"] == run_id and not list(last.parent.glob(".*"))
    with (last.parents[1] / "metrics.csv").open() as file:
        assert {row["epoch"] for row in csv.DictReader(file) if row["val/pd"]} == {"0", "1", "2"}


def test_another_seed_gives_other_weights(folder):
    for seed in (1, 2):
        mclc("fit", *TINY, "--data.root", folder, "--seed_everything", seed, "--trainer.default_root_dir", f"s{seed}")
    assert not torch.equal(*(weights(checkpoint_in(f"s{seed}"))["network.backbone.output.weight"] for seed in (1, 2)))


def test_a_moved_checkpoint_needs_only_the_new_root(tmp_path):
    mclc("fit", *TINY, "--data.root", make_folder(tmp_path / "here", masks=True))
    mclc("test", "--ckpt_path", checkpoint_in(), "--report", "before.json")
    shutil.move(checkpoint_in(), "moved.ckpt")
    shutil.rmtree("runs")
    os.rename("here", "there")
    mclc("test", "--ckpt_path", "moved.ckpt", "--data.root", "there", "--report", "after.json")
    assert report("before.json") | {"checkpoint": ""} == report("after.json") | {"checkpoint": ""}


@pytest.mark.parametrize("name", list(BACKBONES))
def test_a_checkpoint_round_trip_gives_the_same_logits(trained, tmp_path, name):
    detector, stored = Detector(BACKBONES[name]()), checkpoints.load(trained)
    stored["mclc"]["config"] |= {"model": {"name": name}, "detector": {"output_bias": 0.0}}
    checkpoints.save(stored | {"state_dict": detector.state_dict()}, tmp_path / "a.ckpt")
    restored, image = (
        checkpoints.network(checkpoints.load(tmp_path / "a.ckpt")).channels_last(),
        torch.randn(1, 1, 30, 40),
    )
    assert torch.equal(restored.eval()(image), detector.eval()(image))


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


def test_bad_checkpoints_get_clear_errors_and_run_no_code(trained):
    whole, stored = trained.read_bytes(), checkpoints.load(trained)
    Path("cut.ckpt").write_bytes(whole[: len(whole) // 2])
    Path("flipped.ckpt").write_bytes(whole[:900] + bytes([whole[900] ^ 1]) + whole[901:])
    torch.save({"state_dict": {}}, "foreign.ckpt")
    torch.save(stored | {"extra": Trap()}, "trap.ckpt")
    torch.save(stored | {"mclc": stored["mclc"] | {"format": 99}}, "newer.ckpt")
    causes = {
        "cut": "truncated",
        "flipped": "damaged",
        "foreign": "not an mclc",
        "trap": "not loaded",
        "newer": "newer mclc",
        "absent": "no such",
    }
    for name, cause in causes.items():
        for command in ("test", "fit"):
            assert f"{name}.ckpt" in (message := refused(command, "--ckpt_path", f"{name}.ckpt")) and cause in message
    assert not Path("sprung").exists()


@pytest.mark.parametrize("value", ["trap.Callback", {"class_path": "trap.Callback"}, ["trap.Callback"]])
def test_a_class_path_in_a_checkpoint_is_never_imported(trained, tmp_path, monkeypatch, value):
    Path("trap.py").write_text("import os; os.mkdir('sprung')")
    monkeypatch.syspath_prepend(tmp_path)
    stored = checkpoints.load(trained)
    stored["mclc"]["config"]["trainer"] |= dict.fromkeys(
        ("callbacks", "callbacks+", "strategy", "profiler", "plugins", "logger"), value
    )
    checkpoints.save(stored, Path("a.ckpt"))
    assert "names code" in mclc("fit", "--ckpt_path", "a.ckpt", "--print_config") and not Path("sprung").exists()
