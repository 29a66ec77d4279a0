"""Generated video and faded targets among the crops of real clips."""

import gc
import pickle
from pathlib import Path

import numpy as np
import pytest
import torch

from mclc.datamodules import Folder, replay
from mclc.datamodules.crops import Crops, faded
from mclc.datamodules.frames import TrainingFrames
from mclc.datamodules.loading import Loading
from mclc.datamodules.replay import Replay
from mclc.datamodules.sampler import CropSpec
from mclc.motion.channels import WHOLE
from mclc.pipeline.preprocessing import Preprocessing
from tests.motion.filming import film, spot

LENGTH = 30


@pytest.fixture(autouse=True)
def few_passages(monkeypatch):
    monkeypatch.setattr(replay, "PASSAGES", 6)


def clicked(speed=1, motion=True, tiles=1):
    """A clip with one target, clicked in each frame."""
    places = [(15 + speed * number, 40) for number in range(LENGTH)]
    frames = [np.tile(frame, (tiles, tiles)).astype(float) for frame in film(LENGTH, pan=(0, 0))]
    for frame, place in zip(frames, places, strict=True):
        frame[:96, :128] += spot(*place, contrast=400)
    Path("clip").mkdir()
    np.save("clip/a.npy", frames)
    Path("clip/points.csv").write_text(
        "image,x,y\n" + "".join(f"a.npy#{n},{x},{y}\n" for n, (x, y) in enumerate(places))
    )
    data = Folder(root="clip")
    return TrainingFrames(
        data.labels, sorted(data.dataset.layout.images), Preprocessing(by_range=True, motion=motion), False
    )


def specs(id_, side=64, spot=None):
    return [CropSpec(id_, side, 0, (0, number), spot, None) for number in range(60)]


def replayed(frames, chosen):
    """The share of the crops that differ from those of a run without replay."""
    plain, mixed = (Crops(frames, Loading(replay=share))[chosen][0] for share in (0, 0.5))
    return (plain != mixed).flatten(1).any(1).float().mean()


def test_the_asked_share_of_crops_is_generated_but_no_mined_one_and_none_without_a_past():
    frames = clicked()
    assert 0.35 < replayed(frames, specs(frames.ids[-1])) < 0.65
    assert 0.35 < replayed(frames, specs(frames.ids[-1], side=192)) < 0.65  # larger than a passage
    assert replayed(frames, specs(frames.ids[-1], spot=np.array([50, 50]))) == 0
    assert replayed(frames, specs(frames.ids[0])) == 0


@pytest.mark.parametrize("clip", [{"motion": False}, {"speed": 0}], ids=["taken as stills", "targets stand still"])
def test_nothing_is_generated_that_would_contradict_the_clicks(clip):
    frames = clicked(**clip)
    assert replayed(frames, specs(frames.ids[-1])) == 0


def test_a_passage_is_the_same_in_any_order_and_in_a_worker():
    frames = clicked(tiles=2)
    first, second = Replay(frames), pickle.loads(pickle.dumps(Replay(frames)))
    forwards, backwards = [first.image(id_, WHOLE) for id_ in "012"], [second.image(id_, WHOLE) for id_ in "210"]
    assert all(map(torch.equal, forwards, backwards[::-1])) and not torch.equal(*forwards[:2])


def test_real_scenes_lose_their_targets_before_they_serve_as_background():
    scenes = Replay(clicked(tiles=2))._scenes
    assert len(scenes) == LENGTH - 1
    assert all(scene[:96, :128].max() < scene[96:, 128:].max() + 15 for scene in scenes)


def test_the_passages_files_go_with_it():
    source = Replay(clicked())
    source.info("0")
    folder = source._made.folder
    assert any(folder.iterdir())
    del source
    gc.collect()
    assert not folder.exists()


def test_targets_fade_alike_in_the_frame_and_its_motion_and_the_noise_stays():
    torch.manual_seed(0)
    pair, backdrop = torch.randn(2, 7, 64, 64)
    pair[-2], backdrop[-2], pair[-1], backdrop[-1] = 1, 1, 0, 0
    pair[:-2, 10, 20], pair[-1, 10, 20] = 1000, 1
    fainter = faded(pair, backdrop, 0.3)
    assert torch.allclose(fainter[:-2, 10, 20], torch.tensor(300.0), atol=4)
    assert torch.allclose(fainter[:-2, 30:].std((1, 2)), torch.ones(5), atol=0.05)
    assert torch.equal(fainter[-2:], pair[-2:])
    assert faded(pair, pair, 0.3) is pair  # its target would be left unlabelled
    assert faded(pair, torch.zeros_like(pair), 0.3) is pair  # it has no past


def test_fading_changes_only_crops_with_a_target_and_keeps_their_masks():
    frames = clicked(tiles=2)
    (plain, masks), (mixed, same) = (Crops(frames, Loading(fading=share))[specs(frames.ids[-1])] for share in (0, 1))
    is_faded, has_target = (plain != mixed).flatten(1).any(1), masks.flatten(1).any(1)
    assert torch.equal(masks, same) and not is_faded[~has_target].any() and is_faded[has_target].float().mean() > 0.5
    assert (mixed[:, 3:4] * masks)[is_faded].sum() < 0.7 * (plain[:, 3:4] * masks)[is_faded].sum()
