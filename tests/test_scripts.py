import os
import subprocess
import sys
import time
from importlib import import_module

import numpy as np
import pytest

from mclc.datamodules.frames import TrainingFrames
from mclc.datasets import DATASETS
from mclc.motion.channels import WHOLE
from mclc.pipeline.preprocessing import Preprocessing
from mclc.pseudo import LABELLERS
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision
from tests.helpers import REPOSITORY

SCRIPTS = sorted(path for folder in ("experiments", "benchmarks") for path in (REPOSITORY / folder).glob("*.py"))


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_finds_all_that_it_imports(path, monkeypatch):
    monkeypatch.setattr(DATASETS, "register", lambda member: member)  # or the starter's set would join the others
    assert import_module(f"{path.parent.name}.{path.stem}").__file__ == str(path)


def test_the_starter_is_shown_the_motion_that_its_set_has_stored(monkeypatch, tmp_path):
    monkeypatch.setattr(DATASETS, "register", lambda member: member)
    from experiments import example_folder, starter_data

    for number in range(3):
        example = starter_data.example(np.random.default_rng(number), [np.full((200, 200), 90, np.uint8)])
        example_folder.save(tmp_path, f"passage_{'abc'[number]}", example)
    labels = Labels(example_folder.StarterData(root=str(tmp_path)), Supervision(), LABELLERS["Full"]())
    preprocessing = Preprocessing(by_range=True, motion=True)
    image = TrainingFrames(labels, ["passage_c"], preprocessing, False).image("passage_c", WHOLE)
    assert np.allclose(image, preprocessing(example[0], example[2])[0], atol=0.05)


def test_a_held_out_frame_is_not_trained_on_and_is_scored_in_one_fold_only():
    from experiments.held_out import split

    ids = [f"frame{number}" for number in range(50)]
    (train, scored), (_, others) = split(ids, "a"), split(ids, "b")
    assert sorted(train + scored) == sorted(ids)
    assert len(scored) == len(others) == 20 and not {*scored} & {*others}


@pytest.mark.parametrize("seed", range(3))
def test_a_seed_fixes_the_verifiers_footage_and_its_targets_are_in_view(seed):
    from experiments.footage import SIDE, footage

    first, second = (footage(np.random.default_rng(seed)) for _ in range(2))
    assert np.array_equal(first.frames, second.frames) and (np.diff(first.times) > 0).all()
    assert len(first.frames) == len(first.times) == len(first.targets)
    assert all(((rows[:, 1:3] > -40) & (rows[:, 1:3] < SIDE + 40)).all() for rows in first.targets)


def test_the_first_gpus_checks_need_no_extra_and_go_on_after_a_failure(tmp_path):
    for missing in ("wandb", "av", "imagecodecs", "flask", "onnx", "psutil"):
        (tmp_path / f"{missing}.py").write_text("raise ImportError('not installed')")
    script = "from experiments import gpu; gpu.CHECKS[:] = gpu.CHECKS[:0:-1]; gpu.main(minutes=30, small=True)"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, REPOSITORY)))}
    assert subprocess.run([sys.executable, "-c", script], env=env).returncode == 1
    without_nuaa, tracking, sea = (tmp_path / "runs/gpu/report.txt").read_text().split("\n\n")[1:4]
    assert "FAILED: UserError" in without_nuaa and "are the CPU's" in tracking and "test: 5 tiles" in sea


@pytest.mark.slow
def test_the_last_of_those_checks_trains_and_tests_on_nuaa(real_data, tmp_path):
    from experiments.gpu_checks import Setting, paper_recipe

    paper_recipe(Setting(tmp_path, time.time() + 600, small=True))
    assert all(words in (tmp_path / "report.txt").read_text() for words in ("3 steps", "waiting for data", "AP50"))
