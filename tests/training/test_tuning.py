"""Fine-tuning that keeps what the starting weights knew."""

import shutil

import pytest
import torch

from mclc import checkpoints
from mclc.training.module import Detector
from tests.helpers import TINY, checkpoint_in, mclc, refused, weights


def fit(runs, folder, *options):
    mclc("fit", *TINY, "--data.root", folder, "--trainer.default_root_dir", runs, *options)
    return weights(checkpoint_in(runs, "last"))


def floats(state):
    return {name: value for name, value in state.items() if value.is_floating_point()}


def changed(before, after, ending):
    return [not torch.equal(value, after[name]) for name, value in before.items() if name.endswith(ending)]


@pytest.mark.parametrize("frozen", [True, False])
def test_frozen_statistics_outlast_validation_while_the_scales_learn(trained, folder, frozen):
    options = ["--detector.frozen_statistics", frozen, "--trainer.max_epochs", 2, "--checkpoint_seconds", 0]
    first, tuned = weights(trained), fit("runs", folder, "--init", trained, *options)
    assert set(changed(first, tuned, ("running_mean", "running_var"))) == {not frozen}
    assert set(changed(first, tuned, ".weight")) == {True}


@pytest.mark.parametrize("averaging", [0, 0.5])
def test_the_first_weights_count_as_so_many_frames(trained, folder, averaging):
    options = ["--init", trained, "--detector.averaging", averaging, "--data.crops_per_epoch", 40]
    assert "Training on 10 frames" in mclc("fit", *TINY, "--data.root", folder, "--dry_run")
    first, plain = weights(trained), fit("plain", folder, *options)
    blended = fit("blended", folder, *options, "--detector.weight_interpolation", 4)
    expected = {name: (4 * first[name] + 10 * plain[name]) / 14 for name in floats(first)}
    torch.testing.assert_close(floats(blended), expected)
    assert all(changed(plain, blended, ".weight"))


def test_an_extended_run_does_not_count_the_first_weights_twice(trained, folder):
    finished = fit("runs", folder, "--init", trained, "--detector.weight_interpolation", 10, "--detector.averaging", 0)
    last = checkpoint_in(name="last")
    mclc("fit", "--ckpt_path", last, "--trainer.max_epochs", 2, "--detector.weight_interpolation", 10**9)
    assert checkpoints.load(last)["global_step"] == 8
    torch.testing.assert_close(floats(weights(last)), floats(finished))


def test_a_run_from_scratch_has_nothing_to_keep(folder):
    kept = fit("kept", folder, "--detector.frozen_statistics", True, "--detector.weight_interpolation", 100)
    torch.testing.assert_close(kept, fit("plain", folder), rtol=0, atol=0)


def test_a_stopped_run_ends_alike_without_the_file_it_began_from(trained, folder, monkeypatch):
    shutil.copy(trained, "first.ckpt")
    options = ["--init", "first.ckpt", "--detector.frozen_statistics", True, "--detector.weight_interpolation", 12]
    options += ["--trainer.max_epochs", 3, "--checkpoint_seconds", 0]
    unbroken = fit("unbroken", folder, *options)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Detector, "on_train_epoch_start", lambda self: 1 / (2 - self.current_epoch))
        fit("runs", folder, *options)
    shutil.move("first.ckpt", "gone.ckpt")
    mclc("fit", "--ckpt_path", checkpoint_in(name="last"))
    torch.testing.assert_close(weights(checkpoint_in(name="last")), unbroken, rtol=0, atol=0)


def test_a_negative_prior_is_refused(folder):
    assert "--detector.weight_interpolation cannot be negative" in refused(
        "fit", folder, "--detector.weight_interpolation", -1
    )
