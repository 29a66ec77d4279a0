import numpy as np
import pytest
import torch
from torch.nn import functional

from experiments.sea import write_stand_in
from mclc import datamodules
from mclc.datamodules import base, frames
from mclc.datamodules.augmentation import augment, mosaic
from mclc.datamodules.crops import Crops
from mclc.datamodules.loading import Loading
from mclc.datamodules.warping import warp
from mclc.models.losses import IGNORED, soft_iou, without_ignored
from tests.helpers import TINY, checkpoint_in, iou, mclc, report


def loader(folder, **options):
    return datamodules.Folder(
        root=str(folder), **{"crop_size": 24, "crops_per_epoch": 64, "batch_size": 64} | options
    ).train_dataloader()


def test_crops_favour_targets_and_stay_aligned_with_their_masks(folder):
    ((images, masks),), ((_, uniform),) = loader(folder, target_share=1, zoom=0.3), loader(folder, target_share=0)
    assert masks.amax((1, 2, 3)).mean() > 0.95 > 0.6 > uniform.amax((1, 2, 3)).mean()
    images, masks = (mosaic(each, 4) for each in augment(images, masks, gain=0))
    assert images.shape == (4, 1, 96, 96) and images[masks == 1].mean() > images[masks == 0].mean() + 2


def test_workers_change_no_crop_and_epochs_do(folder):
    first, with_workers, later = loader(folder), loader(folder, num_workers=2), loader(folder)
    later.sampler.set_epoch(1)
    assert torch.equal(next(iter(first))[0], next(iter(with_workers))[0])
    assert not torch.equal(next(iter(first))[0], next(iter(later))[0])


def test_a_frame_smaller_than_the_crop_is_padded(folder):
    ((images, masks),) = loader(folder, crop_size=128)
    assert images.shape == (64, 1, 128, 128) and masks.any() and not masks[..., 72:, :].any()


def test_augmentation_draws_all_eight_symmetries_on_any_device():
    image = torch.arange(4.0).reshape(1, 1, 2, 2).expand(200, 1, 2, 2)
    images, masks = augment(image, image, gain=0)
    assert torch.equal(images, masks) and len(images.unique(dim=0)) == 8
    assert augment(image.to("meta"), image.to("meta"), 0.2, 0.5)[0].is_meta


def test_wide_batches_take_turns_with_narrow_ones(folder):
    shapes = [images.shape for images, _ in loader(folder, batch_size=16, wide_share=0.5)]
    assert shapes == [(16, 1, 24, 24), (4, 1, 48, 48)] * 2


def test_the_length_of_an_epoch_follows_the_data_up_to_a_limit():
    loading = Loading(epoch_growth=100, epoch_limit=1600)
    assert [loading.epoch_length(frames, 16) for frames in (16, 64, 9999)] == [400, 800, 1600]


def test_an_ignored_region_has_no_loss_and_no_gradient(folder):
    (folder / "points.csv").write_text("image,x,y,class,xmin,ymin,xmax,ymax\nf00,70,30\nf00,,,ignore,0,0,40,71\n")
    ((_, masks),) = loader(folder, zoom=0.3, val_share=0)
    assert masks.unique().tolist() == [IGNORED, 0, 1]
    logits = torch.randn_like(masks).requires_grad_()
    (output,), truth = without_ignored([logits], masks)
    (soft_iou(output, truth) + functional.binary_cross_entropy_with_logits(output, truth)).backward()
    assert not logits.grad[masks == IGNORED].any() and logits.grad[masks != IGNORED].all()


def test_memory_for_frames_is_bounded(folder, monkeypatch):
    monkeypatch.setattr(frames, "KEPT_BYTES", 3 * 72 * 96)
    list(batches := loader(folder))
    assert len(batches.dataset.frames._kept) == 3


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    write_stand_in(root := tmp_path_factory.mktemp("data") / "NUDT-SIRST(sea)", training_scenes=2)
    return root


def test_sea_holds_out_whole_scenes_and_has_its_own_defaults(sea):
    data = datamodules.NUDTSea(root=str(sea.parent))
    train, val = ({id_[:2] for id_ in ids} for ids in (data.splits.train, data.splits.validation))
    assert train and val and not train & val and "42" not in train | val
    assert next(iter(data.train_dataloader()))[0].shape == (4, 1, 1024, 1024)
    assert {sample.pixels.shape for sample in data.test_dataloader()} == {
        (1024, 1024),
        (1024, 740),
        (740, 1024),
        (740, 740),
    }
    assert np.max([len(data.labels.get(id_).clicks) for id_ in data.labels.ids("train")]) >= 100


def test_sea_trains_and_tests_by_name(sea, monkeypatch):
    monkeypatch.setenv("MCLC_DATA", str(sea.parent))
    mclc(
        "fit",
        "--model",
        "ResUnet",
        "--model.widths",
        "[4, 4]",
        "--data",
        "NUDTSea",
        "--trainer.max_steps",
        1,
        "--trainer.limit_val_batches",
        1,
    )
    mclc("test", "--ckpt_path", checkpoint_in(), "--report", "r.json")
    assert report("r.json")["frames"] == 5


def test_warps_keep_each_target_under_its_mask_and_leave_the_other_crops_alone():
    torch.manual_seed(0)
    masks = torch.zeros(200, 1, 32, 32)
    masks[..., 3:6, 20:28] = 1
    images, warped = warp(5 * masks, masks, share=0.5)
    assert torch.equal(warped[100:], masks[100:]) and len(warped[:100].unique(dim=0)) > 90
    assert warped.unique().tolist() == [0, 1] and warped.sum((1, 2, 3)).min() > 12
    assert iou(images > 2.5, warped == 1) > 0.95 and warped[:100].sum() > 1.5 * masks[:100].sum()
    assert warp(masks.to("meta"), masks.to("meta"), 0.5)[0].shape == masks.shape


def test_a_target_of_one_pixel_survives_every_warp():
    torch.manual_seed(0)
    masks = torch.zeros(200, 1, 32, 32)
    masks[..., 30, 2] = 1
    assert warp(masks, masks, share=1)[1][..., 30, 2].all()


@pytest.mark.parametrize("length", ["--trainer.max_epochs 4", "--trainer.max_epochs 9 --trainer.max_steps 16"])
def test_the_last_epochs_of_a_run_are_plain(folder, monkeypatch, length):
    zooms, warps, cut = [], [], Crops._crop
    monkeypatch.setattr(Crops, "_crop", lambda self, order: zooms.append(order.zoom) or cut(self, order))
    monkeypatch.setattr(base, "warp", lambda images, masks, share: warps.append(share) or (images, masks))
    mclc("fit", *TINY, "--data.root", folder, "--data.warp", 0.5, "--data.plain_finish", 0.25, *length.split())
    assert warps == [0.5] * 12 + [0] * 4 and zooms == [0.3] * 48 + [0] * 16


def test_larger_sets_are_warped_less():
    assert [Loading(warp=0.4).at(0, frames).warp for frames in (20, 200, 800)] == [0.4, 0.4, 0.1]
