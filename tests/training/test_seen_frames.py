"""Frames that weights have learnt from never pass for test frames in silence."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from mclc import checkpoints
from mclc.datamodules import Folder
from mclc.frames.masks import write_png
from tests.helpers import TINY, checkpoint_in, make_folder, mclc, refused, report
from tests.motion.filming import film


def scored(checkpoint, *options):
    return mclc("test", "--ckpt_path", checkpoint, "--report", "r.json", *options), report("r.json")


def label_clip(numbers):
    Path("clips/points.csv").write_text("\n".join(["image,x,y", *(f"a.npy#{n},{20 + n // 2},40" for n in numbers)]))


def test_frames_that_more_labels_have_moved_into_the_test_are_left_out():
    Path("clips").mkdir()
    np.save("clips/a.npy", list(film(120, target=lambda number: (20 + number // 2, 40))))
    label_clip([*range(10), 66, 68, 119])
    mclc("fit", *TINY, "--data.root", "clips", "--data.test_share", 0.1, "--data.val_share", 0)
    assert "was trained on" not in scored(checkpoint_in())[0]
    label_clip([*range(10), 66, 68, 70, 117, 118, 119])
    said, figures = scored(checkpoint_in(), "--data.test_share", 0.4)
    assert "was trained on 2 of the 6 test frames" in said and "left out" in said
    assert (figures["frames"], figures["training_frames"]) == (3, 0)  # 70 is a near copy of 68


def test_what_the_starting_weights_saw_counts_under_any_name(trained):
    old = Folder(root=str(trained.parents[3] / "frames"))
    root, read = Path("new"), old.dataset.frame
    frames = {"renamed": read(old.splits.train[0]), "a": 255 - read("f00"), "b": 255 - read("f01")}
    for name, pixels in frames.items():
        write_png(root / f"{name}.png", pixels)
    (root / "points.csv").write_text("image,x,y\n" + "".join(f"{name}.png,9,9\n" for name in frames))
    (root / "test.txt").write_text("renamed\nb")
    mclc("fit", "--init", trained, "--data.root", root, "--trainer.max_steps", 1, "--trainer.default_root_dir", "runs")
    said, figures = scored(checkpoint_in())
    assert "was trained on 1 of the 2 test frames (renamed)" in said and "1 training frame included" in said
    assert (figures["frames"], figures["training_frames"]) == (2, 1)  # a list is scored as it is


def test_validation_on_frames_that_were_trained_on_is_pointed_out(trained):
    assert "score too well" not in mclc("validate", "--ckpt_path", shutil.copy(trained, "a.ckpt"))
    assert "score too well" in mclc("validate", "--ckpt_path", "a.ckpt", "--data.val_share", 0.5)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_checkpoint_that_does_not_list_its_frames_says_so(trained, is_old):
    checkpoint = Path(shutil.copytree(trained.parents[1], "run"), "checkpoints/best.ckpt")
    if is_old:
        checkpoints.save(
            {key: value for key, value in checkpoints.load(trained).items() if key != "trained_on"}, checkpoint
        )
    assert ("does not list its training frames" in scored(checkpoint)[0]) == is_old


def test_a_test_with_nothing_unseen_left_is_refused():
    Path("clips").mkdir()
    np.save("clips/a.npy", list(film(120, target=lambda number: (20 + number // 2, 40))))
    label_clip([*range(10), 66, 68, 119])
    mclc("fit", *TINY, "--data.root", "clips", "--data.test_share", 0.1, "--data.val_share", 0)
    label_clip([*range(10), 66, 68, 70])
    assert "none is left" in refused("test", "--ckpt_path", checkpoint_in(), "--data.test_share", 0.2)


@pytest.mark.parametrize("first", range(0, 30, 6))
def test_validation_has_a_target_however_few_frames_do(tmp_path, first):
    root = make_folder(tmp_path / "set", frames=36)
    rows = (f"f{number:02}.png,{'20,20' if first <= number < first + 6 else ','}" for number in range(36))
    (root / "points.csv").write_text("\n".join(["image,x,y", *rows]))
    data = Folder(root=str(root), test_share=0)
    assert set(data.splits.train).isdisjoint(data.splits.validation)
    assert all(any(map(data.labels.has_target, ids)) for ids in (data.splits.train, data.splits.validation))
