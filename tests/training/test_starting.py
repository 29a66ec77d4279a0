"""The starter, fine-tuning, and runs that are finished."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from mclc import checkpoints, load_detector
from mclc.checkpoints.run import STARTER, STILLS_STARTER
from mclc.metrics.counting import count, total
from mclc.synthesis.scenes import scene
from tests.helpers import BRIEFLY, TINY, checkpoint_in, iou, make_folder, mclc, refused, report

FROZEN = ["--detector.learning_rate", 0, "--detector.averaging", 0, "--trainer.max_steps", 2]


def kernels(path):
    return [value for value in checkpoints.load(path)["state_dict"].values() if value.ndim == 4]


@pytest.mark.parametrize("starter", [STARTER, STILLS_STARTER], ids=lambda path: path.stem)
def test_a_starter_is_small_and_finds_generated_targets_untrained(starter):
    detector, scenes = load_detector(starter.stem), [scene(np.random.default_rng(i), 96, 96, 2) for i in range(20)]
    figures = total(count(detector(frame).mask, mask) for frame, mask in scenes).figures()
    assert starter.stat().st_size < 3e6 and figures["pd"] > 0.9 and figures["iou"] > 0.6


def test_the_starter_on_real_training_frames(real_data):
    mclc("validate", "--ckpt_path", "starter", "--data", "NUAA", "--data.val_share", 0.4, "--report", "r.json")
    assert report("r.json")["pd"] > 0.88 and report("r.json")["fa"] < 200e-6


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.astype(np.uint16) * 37 + 7000,
        lambda frame: frame / 255,
        lambda frame: frame.astype(np.float32) * 0.04 + 273.15,
        lambda frame: frame.astype(np.int16) - 100,
    ],
)
@pytest.mark.filterwarnings("error::mclc.errors.DataWarning")
def test_gain_offset_and_data_type_do_not_change_glints_answer(convert):
    detector, frame = load_detector("starter"), scene(np.random.default_rng(1), 96, 120, 4)[0]
    assert np.abs(detector(convert(frame)).probability - detector(frame).probability).max() < 0.02


def test_a_hot_pixel_does_not_blind_glint():
    detector, frame = load_detector("starter"), scene(np.random.default_rng(1), 96, 120, 4)[0].astype(np.uint16) + 7000
    spoilt = frame.copy()
    spoilt[0, 0], spoilt[0, -1] = 65535, 0
    assert iou(detector(spoilt).mask[12:], detector(frame).mask[12:]) > 0.8


def test_a_folder_alone_means_quick_from_the_starter_for_stills(folder):
    mclc("fit", folder, *BRIEFLY, *FROZEN)
    config = checkpoints.load(checkpoint_in())["mclc"]["config"]
    assert (config["model"]["name"], config["data"]["labeller"]["name"], config["init"]) == (
        "Glint",
        "Learned",
        "starter-stills",
    )
    torch.testing.assert_close(kernels(checkpoint_in()), kernels(STILLS_STARTER))


def test_a_config_that_names_the_starter_keeps_it_on_stills(folder):
    Path("old.yaml").write_text("extends: quick\ninit: starter\n")
    mclc("fit", folder, "--config", "old.yaml", *BRIEFLY, *FROZEN)
    torch.testing.assert_close(kernels(checkpoint_in()), kernels(STARTER))


def test_a_config_sets_the_objectness_threshold_and_a_later_run_inherits_it(folder):
    Path("careful.yaml").write_text("extends: quick\nmodel: {name: Glint, objectness_threshold: 3.5}\n")
    mclc("fit", folder, "--config", "careful.yaml", *BRIEFLY, *FROZEN, "--trainer.default_root_dir", "first")
    mclc("fit", folder, "--config", "quick", "--init", checkpoint_in("first"), *BRIEFLY, *FROZEN)
    assert [load_detector(checkpoint_in(runs)).network.backbone.objectness_threshold for runs in ("first", "runs")] == [
        3.5,
        3.5,
    ]


def test_another_network_takes_the_quick_recipe_from_scratch(folder):
    assert "from scratch" in mclc("fit", folder, *BRIEFLY, "--model", "ACM")
    assert "do not fit" in refused("fit", folder, "--init", "starter", "--model", "ACM")


@pytest.mark.parametrize("flag", ["--init", "--ckpt_path"])
def test_other_data_is_fine_tuned_on_with_a_fresh_schedule_and_folder(trained, folder, flag):
    before = trained.read_bytes()
    mclc("fit", flag, trained.parents[1], "--data.root", folder, *FROZEN, "--trainer.default_root_dir", "runs")
    tuned, first = checkpoints.load(checkpoint_in()), checkpoints.load(trained)
    assert tuned["global_step"] == 2 and tuned["mclc"]["run_id"] != first["mclc"]["run_id"]
    assert tuned["mclc"]["config"]["detector"]["optimizer"] == "AdamW" and trained.read_bytes() == before
    torch.testing.assert_close(kernels(checkpoint_in()), kernels(trained))


def test_init_brings_its_own_network_into_another_recipe(trained, folder):
    mclc("fit", folder, "--init", trained, *BRIEFLY, *FROZEN)
    config = checkpoints.load(checkpoint_in())["mclc"]["config"]
    assert (config["model"], config["detector"]["optimizer"]) == (
        {"name": "ResUnet", "widths": [8, 16], "motion": False},
        "Muon",
    )


def test_a_finished_run_says_so_and_goes_on_only_when_asked(folder):
    mclc("fit", *TINY, "--data.root", folder)
    run = checkpoint_in().parents[1]
    before = {path: path.read_bytes() for path in run.rglob("*.*")}
    output = mclc("fit", "--ckpt_path", run)
    assert "finished" in output and "Training on" not in output
    assert before == {path: path.read_bytes() for path in run.rglob("*.*")}
    assert " 8/8 " in mclc("fit", "--ckpt_path", run, "--trainer.max_epochs", 2)


def test_tests_on_different_folders_keep_their_own_files(trained, tmp_path):
    run = Path(shutil.copytree(trained.parents[1], "run", ignore=shutil.ignore_patterns("test*", "report*")))
    for parent, frames in (("day", 3), ("night", 4)):
        root = make_folder(tmp_path / parent / "frames", frames)
        mclc("test", "--ckpt_path", run, "--data.root", root, "--data.test_share", 1)
    assert sorted(report(path)["frames"] for path in run.glob("test*.json")) == [3, 4]
    assert len(list(run.glob("report-Folder-frames-*.html"))) == 2


def test_a_folder_of_runs_is_no_checkpoint(trained):
    assert trained.parents[1].name in refused("test", "--ckpt_path", trained.parents[2])
