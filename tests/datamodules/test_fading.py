"""Making a clip's point targets fainter."""

from pathlib import Path

import numpy as np
import pytest
import torch

from mclc.datamodules import Folder
from mclc.datamodules.augmentation import FAINTEST, fade
from mclc.datamodules.frames import TrainingFrames
from mclc.inference.preprocessing import Preprocessing
from tests.motion.filming import film, spot


def batch(with_targets, with_motion):
    torch.manual_seed(0)
    images, masks = torch.randn(len(with_targets), 6, 64, 64), torch.zeros(len(with_targets), 1, 64, 64)
    masks[torch.tensor(with_targets), :, 10, 20] = 1
    images[:, -1] = torch.tensor(with_motion).float()[:, None, None]
    images[:, :-1] += 1000 * masks
    return images, masks


def test_a_target_fades_alike_in_the_frame_and_its_motion_and_the_noise_stays():
    images, masks = batch([True] * 12 + [False] * 4, [True] * 11 + [False] + [True] * 3 + [False])
    faded = fade(images, masks, 1)
    kept = faded[:11, :-1, 10, 20] / 1000
    assert kept.min() > FAINTEST - 0.01 and kept.max() < 0.7 and kept.std(1).max() < 0.01
    assert torch.allclose(faded[:11, :-1, 30:].std((1, 2, 3)), torch.ones(11), atol=0.05)
    assert torch.equal(faded[11:], images[11:]) and torch.equal(faded[:, -1], images[:, -1])


def test_without_an_empty_crop_nothing_fades():
    images, masks = batch([True, True, False], [True, True, False])
    assert torch.equal(fade(images, masks, 1), images)


@pytest.mark.parametrize(("sigma", "are_points"), [(0.4, True), (2, False)])
def test_only_unresolved_targets_count_as_points(sigma, are_points):
    Path("clip").mkdir()
    np.save("clip/a.npy", [frame + spot(15 + number, 40, 200, sigma) for number, frame in enumerate(film(8))])
    Path("clip/points.csv").write_text("image,x,y\n" + "".join(f"a.npy#{n},{15 + n},40\n" for n in range(8)))
    data = Folder(root="clip", labeller="Learned")
    for motion in (True, False):
        frames = TrainingFrames(data.labels, data.dataset.ids("train"), Preprocessing(motion=motion), False)
        assert frames.has_point_targets == (are_points and motion)
