"""Mining and label evolution."""

from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from mclc import Click, Recipe, checkpoints, load_detector
from mclc.core.components import label
from mclc.datamodules import Folder
from mclc.datamodules.mining_state import MOST_HARD_EXAMPLES, MiningState
from mclc.frames.masks import read_mask
from mclc.pseudo.labeller import union
from mclc.pseudo.mclc import MCLC
from mclc.supervision.evolution import evolve
from mclc.training import mining
from mclc.training.hard_examples import mistakes
from tests.helpers import BRIEFLY, blob, checkpoint_in, iou, make_folder, mclc, report


def test_false_blobs_and_misses_are_mined_but_not_a_targets_rim_or_an_ignored_region():
    probability, (mask, ignored) = np.zeros((60, 60), np.float32), np.zeros((2, 60, 60), bool)
    mask[10:12, 10:12] = mask[30, 30] = ignored[50:, :20] = True
    probability[9:15, 9:15], probability[40:42, 50], probability[55, 5] = 0.9, (0.1, 0.15), 1
    assert mistakes(probability, mask, ignored).tolist() == [[41, 50, pytest.approx(0.5)], [30, 30, 1]]


def test_old_spots_fade_and_a_frame_keeps_only_its_heaviest():
    state = MiningState()
    state.add_hard_examples("a", np.array([[1, 1, 4.0]]))
    state.add_hard_examples("a", np.array([[2, 2, 3.0]]))
    assert state.hard_examples["a"].tolist() == [[2, 2, 3], [1, 1, 2]]
    state.add_hard_examples("a", np.ones((99, 3)))
    assert len(state.hard_examples["a"]) == MOST_HARD_EXAMPLES


@pytest.mark.parametrize("workers", [0, 1])
def test_crops_follow_hard_examples_that_come_after_the_workers_have_started(folder, workers):
    data = Folder(
        root=str(folder), crop_size=16, crops_per_epoch=40, batch_size=40, target_share=0, num_workers=workers
    )
    loader = data.train_dataloader()
    ((_, before),) = loader
    id_ = data.splits.train[0]
    data.mining.mined_share = 1
    data.mining.hard_examples[id_], data.mining.evolved_masks[id_] = np.array([[30, 40, 1.0]]), np.array([[30, 40]])
    ((_, after),) = loader
    assert (after.sum((1, 2, 3)) == 1).all() and not (before.sum((1, 2, 3)) == 1).all()


def test_the_cost_of_a_pass_is_bounded_and_every_frame_gets_its_turn(folder, monkeypatch):
    seen, mine = [], mining.MiningAndEvolution._mine
    monkeypatch.setattr(mining, "MINED_PIXELS", 4 * 72 * 96)
    monkeypatch.setattr(
        mining.MiningAndEvolution, "_mine", lambda *call: seen.append((call[4], call[2])) or mine(*call)
    )
    mclc("fit", folder, "--data.crops_per_epoch", 16, "--trainer.max_epochs", 7, "--detector.mining_passes", 6)
    assert [turn for turn, _ in seen] == [turn for turn in range(1, 7) for _ in range(4)]
    assert {id_ for _, id_ in seen} == {*Folder(root=str(folder)).splits.train}


def test_a_pass_finds_the_same_on_any_number_of_cores(folder, monkeypatch):
    states = []
    for cores in ("1", "3"):
        monkeypatch.setattr(mining, "compute_threads", lambda cores=cores: int(cores))
        mclc("fit", folder, *BRIEFLY, "--trainer.default_root_dir", cores)
        states.append(checkpoints.load(checkpoint_in(cores))["callbacks"]["MiningAndEvolution"])
    assert states[0]["outlines"] and states[0]["spots"]
    torch.testing.assert_close(*states)


FRAME, TRUE = blob((64, 64), [(20, 20), (28, 20), (50, 50)], radius=2.5)
TARGETS = MCLC().targets(FRAME, [Click(20, 20), Click(28, 20), Click(50, 50)])
START = union(TARGETS, FRAME.shape)


@given(st.integers(0, 10**6), st.floats(0.05, 0.95), st.floats(-1, 1))
def test_no_detector_can_make_labels_vanish_flood_or_merge(seed, vote, lean):
    view = ndimage.uniform_filter(np.random.default_rng(seed).random(FRAME.shape), 3) + lean
    evolved = evolve(TARGETS, FRAME.shape, view.clip(0, 1).__getitem__, vote)
    parts, count = label(evolved)
    assert count == 3 and START.sum() / 2 <= evolved.sum() <= 2 * START.sum()
    assert {*parts[START].tolist()} - {0} == {1, 2, 3}


def test_a_good_detector_mends_a_label_but_not_a_corrected_outline():
    halved = [
        target._replace(mask=target.mask & (np.indices(target.mask.shape)[0] >= len(target.mask) // 2))
        for target in TARGETS
    ]
    halved[2] = halved[2]._replace(click=Click(50, 50, outline=((50, 50),)))
    before = union(halved, FRAME.shape)
    after = evolve(halved, FRAME.shape, TRUE.astype(np.float32).__getitem__)
    assert iou(after[:40], TRUE[:40]) > 0.9 > 0.7 > iou(before[:40], TRUE[:40])
    assert np.array_equal(after[40:], before[40:])


def test_a_run_evolves_its_masks_and_label_writes_its_evolved_masks(tmp_path):
    root = make_folder(tmp_path / "set", masks=True)
    mclc("fit", root, *BRIEFLY)
    state = checkpoints.load(checkpoint_in())["callbacks"]["MiningAndEvolution"]
    assert state["outlines"] and all(isinstance(pixels, torch.Tensor) for pixels in state["outlines"].values())
    mclc("label", root, "--out", "plain")
    mclc("label", "--ckpt_path", checkpoint_in().parents[1], "--out", "evolved")
    plain, evolved = report("plain/report.json"), report("evolved/report.json")
    assert evolved["evolved_by"] and evolved["targets"] == plain["targets"] and evolved["pd"] == 1
    assert plain["iou"] != evolved["iou"] > plain["iou"] - 0.02


def test_label_evolves_masks_exactly_as_training_does(folder):
    mclc("fit", folder, *BRIEFLY)
    mclc("label", "--ckpt_path", checkpoint_in(), "--out", "evolved")
    detector, data = load_detector(checkpoint_in()), Folder(root=str(folder), labeller="Learned")
    data.training_frames.preprocessing = detector.preprocessing
    callback, frames = mining.MiningAndEvolution(Recipe(evolution=0.6), data, None), data.training_frames
    for id_ in callback._with_targets(frames, frames.ids):
        written = np.argwhere(read_mask(Path(f"evolved/masks/{id_}.png")))
        assert np.array_equal(written, callback._evolve(frames, id_, detector))
