"""Clicked targets, pasted into other crops."""

from pathlib import Path

import numpy as np
import pytest
import torch

import mclc
from mclc.checkpoints.run import locate
from mclc.datamodules import Folder
from mclc.datamodules.crops import Crops
from mclc.datamodules.frames import TrainingFrames
from mclc.datamodules.loading import Loading
from mclc.datamodules.pasting import cut_out_targets, paste
from mclc.datamodules.sampler import CropSpec
from mclc.frames.masks import write_mask, write_png
from mclc.models.losses import IGNORED
from mclc.pipeline.preprocessing import Preprocessing
from tests.datamodules.test_replay import clicked
from tests.helpers import weights

HOOK = np.array([[1, 0, 0], [1, 0, 0], [1, 0, 0], [1, 1, 1]], dtype=bool)


def still(*corners, contrast=80):
    """One frame, which brightens to the right, with a hook at each corner."""
    mask = np.zeros((128, 128), dtype=bool)
    for top, left in corners:
        mask[top : top + 4, left : left + 3] = HOOK
    frame = 90 + np.arange(128) / 4 + contrast * mask + np.random.default_rng(0).normal(0, 1, mask.shape)
    write_png(Path("still/images/a.png"), frame.astype(np.uint8))
    write_mask(Path("still/masks/a.png"), mask)
    as_for_glint = Preprocessing(by_range=True, motion=True)
    return TrainingFrames(Folder(root="still", labeller="Full").labels, ["a"], as_for_glint, False)


def crops(frames, share, side=64):
    specs = [CropSpec(frames.ids[-1], side, 0, (0, number), None, None, share) for number in range(60)]
    return Crops(frames, Loading(pasting=share))[specs]


def test_a_target_is_cut_out_without_its_background():
    ((glow, mask, _),) = cut_out_targets(still((60, 60)))
    assert np.array_equal(mask[6:-6, 6:-6], HOOK)
    assert np.abs(glow[~mask]).max() < 0.1 * glow[mask].min()


@pytest.mark.parametrize(
    ("corners", "contrast"),
    [([(2, 60)], 80), ([(60, 123)], 80), ([(60, 60), (60, 66)], 80), ([(60, 60)], 2), ([(60, 60)], -80)],
    ids=["at the top", "at the right", "close together", "faint", "dark"],
)
def test_a_target_that_cannot_be_told_from_its_surroundings_is_not_taken(corners, contrast):
    assert cut_out_targets(still(*corners, contrast=contrast)) == []


def test_the_asked_share_of_crops_gains_a_target_whose_mask_covers_just_what_brightened():
    frames = still((60, 60))
    (plain, masks), (mixed, more) = crops(frames, 0), crops(frames, 0.5)
    added, brightening = more > masks, mixed - plain
    has_gained = added.flatten(1).any(1)
    assert 0.35 < has_gained.float().mean() < 0.65 and (more >= masks).all()
    assert torch.equal(mixed[~has_gained], plain[~has_gained])
    for new, change in zip(added[has_gained], brightening[has_gained], strict=True):
        assert new.sum() == HOOK.sum() and torch.equal(change > change.max() / 2, new)


@pytest.mark.parametrize("plane", [0, 1], ids=["among brighter clutter", "where pixels are ignored"])
def test_nothing_is_pasted(plane):
    cutouts, pair = cut_out_targets(still((60, 60))), torch.zeros(2, 64, 64)
    pair[plane, ::8, ::8] = (2 * cutouts[0].glow.max().item(), IGNORED)[plane]
    before = pair.clone()
    for seed in range(20):
        paste(pair, cutouts, np.random.default_rng(seed))
    assert torch.equal(pair, before)


@pytest.mark.parametrize(("difference", "is_pasted"), [(-1, False), (-0.3, True), (0.3, True), (1, False)])
def test_a_target_goes_only_onto_a_background_about_as_warm_as_its_own(difference, is_pasted):
    (cutout,) = cut_out_targets(still((60, 100)))
    assert cutout.level == pytest.approx(0.55, abs=0.1)  # 9 grey levels above the mean, of a range of 105 in 6 units
    pair = torch.zeros(2, 64, 64)
    pair[0] = cutout.level + difference
    paste(pair, [cutout], np.random.default_rng(0))
    assert pair[1].any() == is_pasted


def test_a_crop_may_be_smaller_than_the_targets():
    frames = still((60, 60))
    assert torch.equal(crops(frames, 1, side=8)[0], crops(frames, 0, side=8)[0])


def test_nothing_is_pasted_into_clips():
    frames = clicked()
    assert cut_out_targets(frames) and torch.equal(crops(frames, 1)[0], crops(frames, 0)[0])


def test_the_plain_finish_has_less_pasting():
    loading = Loading(pasting=0.5, plain_finish=0.5)
    assert [loading.at(progress, 100).pasting for progress in (0.4, 0.5)] == [0.5, 0.15]


def test_the_plain_finish_has_less_gain_in_stills_alone():
    loading = Loading(gain=0.6, plain_finish=0.5)
    assert [loading.at(progress, 100, are_stills=True).gain for progress in (0.4, 0.5)] == [0.6, 0.15]
    assert loading.at(0.5, 100, are_stills=False).gain == 0.6


def test_every_augmentation_of_stills_reaches_a_quick_run(folder):
    def trained(**options):
        data = {"crops_per_epoch": 64, "labeller": "MCLC"} | options
        run = mclc.fit(folder, data=data, trainer={"max_epochs": 1, "logger": False})
        return torch.cat([values.flatten() for values in weights(locate(run, to_resume=True)).values()])

    usual = trained()
    assert torch.equal(trained(), usual)
    for name in ("pasting", "zoom", "warp", "gain", "distortion"):
        assert not torch.equal(trained(**{name: 0}), usual), name
