"""Motion through fit, test, predict, export and the page."""

import math
from itertools import combinations
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from lightning import Trainer

from mclc import checkpoints, load_detector, motion_input
from mclc.annotate.proposals import Proposer
from mclc.datamodules import Folder as FolderModule
from mclc.datamodules import frames as training_frames
from mclc.datamodules.augmentation import augment
from mclc.datasets.folder import Folder
from mclc.detector import Detector
from mclc.models.glint import Glint
from mclc.motion.channels import WHOLE
from mclc.motion.history import History
from tests.helpers import BRIEFLY, TINY, checkpoint_in, make_folder, mclc, refused, report, rows_of, write_video
from tests.motion.filming import SHAPE, film, spot

STONES = [(40, 70), (70, 20), (95, 75), (110, 45), (60, 85), (120, 15)]
LENGTH = 70


def flying(number):
    return 15 + number, 40


@pytest.fixture(scope="module")
def frames():
    """A target among stones that look just like it."""
    return film(LENGTH, pan=(0.3, 0.1), target=flying, stones=STONES)


@pytest.fixture
def clips(tmp_path, frames):
    write_video(tmp_path / "clips" / "field.mkv", frames)
    rows = (f"field.mkv#{number},{flying(number)[0]},40" for number in range(2, LENGTH, 2))
    (tmp_path / "clips" / "points.csv").write_text("\n".join(["image,x,y", *rows]))
    return tmp_path / "clips"


def mistakes(folder, since=20):
    """The misses and false alarms in a folder that predict wrote."""
    rows = [(int(row["frame"].partition("#")[2]), row) for row in rows_of(f"{folder}/detections.csv")]
    offsets = [abs(float(row["x"]) - flying(n)[0]) + abs(float(row["y"]) - 40) for n, row in rows if n >= since]
    hits = sum(offset < 3 for offset in offsets)
    return LENGTH - since - hits + len(offsets) - hits


def test_the_starter_tells_a_target_from_stones_by_its_motion_alone(clips):
    predict = ("predict", "--ckpt_path", "starter", "--images", clips / "field.mkv", "--out")
    mclc(*predict, "moving")
    mclc(*predict, "still", "--motion", "false")
    assert mistakes("moving") <= 3 and mistakes("still") > 40


@pytest.mark.parametrize("sigma", [1.2, 5], ids=["small", "large"])
def test_the_starter_finds_what_hovers_without_the_least_movement(sigma):
    rng, detector = np.random.default_rng(0), load_detector("starter")
    sky = np.linspace(60, 90, SHAPE[0])[:, None] + spot(64, 40, 120, sigma)
    last = [*map(History().add, (np.rint(sky + rng.normal(0, 1.5, SHAPE)) for _ in range(55)))][-1]
    (found,) = detector.detections(last, detector.probability(last), 0.5)
    assert last.history == 48 and (found.x, found.y) == pytest.approx((64, 40), abs=1)


def test_each_clip_gets_a_line_and_a_stuck_pixel_is_no_target(frames):
    Path("in").mkdir()
    spoilt = np.array(frames[:16])
    spoilt[:, 12, 70] = 255
    np.save("in/spoilt.npy", spoilt)
    np.save("in/blank.npy", np.full((5, 64, 64), 9, np.uint8))
    said = mclc("predict", "--ckpt_path", "starter", "--images", "in", "--out", "out")
    assert "blank.npy: nothing found in 5 frames" in said
    assert not [row for row in rows_of("out/detections.csv")[8:] if (row["x"], row["y"]) == ("70.00", "12.00")]


def crops_of(clips, **options):
    data = FolderModule(root=str(clips), test_share=0, val_share=0, **options)
    data.trainer = Trainer(logger=False, enable_checkpointing=False)
    data.trainer.strategy.connect(Detector(Glint()))
    return data.training_frames


def test_training_sees_the_input_that_predict_sees(clips, frames):
    training, played = crops_of(clips), list(map(History().add, frames))
    for number in (2, 30, 68):
        expected = training.preprocessing(played[number].pixels, played[number].motion())[0]
        torch.testing.assert_close(training.image(f"field/{number:06}", WHOLE), expected, rtol=1e-3, atol=1e-4)
    assert len(crops_of(clips, motion=False).image("field/000030", WHOLE)) == 1


def test_too_many_frames_are_thinned_aloud(clips, monkeypatch):
    monkeypatch.setattr(training_frames, "MOTION_BYTES", 2 * 10**6)
    with pytest.warns(match="one in 3"):
        assert crops_of(clips).ids == [f"field/{number:06}" for number in range(2, LENGTH, 6)]


def test_augmentation_keeps_differences_with_their_frame_and_unknown_ones_at_zero():
    torch.manual_seed(0)
    frame = torch.randn(16, 1, 16, 16)
    images = torch.cat([*[frame] * 5, torch.ones_like(frame)], dim=1)
    images[8:, 1:] = 0
    plain, _ = augment(images, torch.zeros_like(frame), gain=0.5)
    assert (plain[:8, 0] - plain[:8, 1]).std((1, 2)).max() < 1e-5
    distorted, _ = augment(images, torch.zeros_like(frame), gain=0.5, distortion=1)
    assert not distorted[8:, 1:].any() and (distorted[:8, -1] == 1).all()


@pytest.mark.parametrize("workers", [0, 1])
def test_fit_learns_from_motion_and_test_and_label_follow(clips, workers):
    make_folder(clips / "stills", 4, clicks=False)
    with (clips / "points.csv").open("a") as table:
        table.writelines(f"\nstills/images/f{number:02}.png,," for number in range(4))
    said = mclc("fit", clips, *BRIEFLY, "--data.num_workers", workers, "--data.crops_per_epoch", 32)
    assert "field.mkv: training #2 to" in said
    trained, starter = checkpoints.load(checkpoint_in()), load_detector("starter").network.backbone
    assert trained["preprocessing"]["motion"] and trained["mclc"]["config"]["init"] == "starter"
    assert not torch.equal(trained["state_dict"]["network.backbone.motion_kernel"], starter.motion_kernel)
    if not workers:
        assert "every labelled frame" in mclc("test", "--ckpt_path", checkpoint_in(), "--report", "r.json")
        assert report("r.json")["field.mkv/recall"] == 1
        mclc("label", "--ckpt_path", checkpoint_in(), "--out", "evolved")


@pytest.mark.parametrize("moves", [True, False])
def test_a_run_remembers_whether_its_targets_move(clips, moves):
    x, y = STONES[0]
    on_a_stone = (f"field.mkv#{number},{round(x - 0.3 * number)},{round(y - 0.1 * number)}" for number in range(LENGTH))
    if not moves:
        (clips / "points.csv").write_text("\n".join(["image,x,y", *on_a_stone]))
    mclc("fit", clips, *BRIEFLY, "--trainer.max_steps=1", "--data.test_share=0", "--data.val_share=0")
    assert load_detector(checkpoint_in()).settings.targets_stand_still is not moves


def test_a_run_without_motion_stays_without_it(clips):
    mclc("fit", clips, *BRIEFLY, "--data.motion", "false", "--trainer.max_steps", 1)
    assert not load_detector(checkpoint_in()).uses_motion


def test_another_backbone_takes_motion_only_when_asked(clips, trained):
    mclc("fit", *TINY, "--data.root", clips, "--model.motion", "true")
    detector = load_detector(checkpoint_in())
    assert detector.uses_motion and detector(np.zeros((40, 40))).mask.shape == (40, 40)
    assert not load_detector(trained).uses_motion
    assert "takes no motion" in refused(
        "predict", "--ckpt_path", trained, "--images", clips, "--out", "o", "--motion=true"
    )


def test_tracking_is_scored_over_unlabelled_frames_too(clips):
    test = ("test", "--ckpt_path", "starter", "--data", "Folder", "--data.test_share", 1, "--track", "--data.root")
    assert "are not given" in mclc(*test, clips, "--report", "sparse.json")
    assert report("sparse.json")["f1"] > 0.95 and report("sparse.json")["tracked"]
    rows = (f"field.mkv#{number},{flying(number)[0]},40" for number in range(LENGTH))
    (clips / "points.csv").write_text("\n".join(["image,x,y", *rows]))
    assert "0 identity switches, 0 fragments" in mclc(*test, clips)
    assert "these are stills" in refused(*test, make_folder(Path("stills")))


def test_the_page_proposes_by_motion_and_no_ring_round_what_it_has_rejected(clips):
    def proposed(**options):
        return [(each["x"], each["y"]) for each in Proposer(Folder(str(clips)), **options).proposals("field/000060")]

    moving, still = proposed(), proposed(motion=False)
    assert moving[0] == pytest.approx((75, 40), abs=1) and all(math.dist(place, (75, 40)) > 5 for place in still[:1])
    assert all(math.dist(*pair) > 5 for pair in combinations(moving, 2))


@pytest.mark.parametrize("black_hot", [False, True])
def test_the_export_takes_stills_and_motion_and_says_how(frames, black_hot):
    assert "mclc.motion_input" in mclc("export", "--ckpt_path=starter", "--out=a.onnx", f"--black_hot={black_hot}")
    assert "mclc.motion_input" in onnx.load("a.onnx").doc_string
    session, detector = onnxruntime.InferenceSession("a.onnx"), load_detector("starter")
    given = [255 - frame if black_hot else frame for frame in frames[:20]]
    *_, channels = motion_input(given)
    *_, last = map(History().add, frames[:20])
    for taken, expected in ((channels, detector.probability(last)), (channels[:1], detector(last.pixels).probability)):
        assert np.abs(session.run(None, {"frames": taken[None]})[0][0, 0] - expected).max() < 0.03


@pytest.mark.parametrize(("name", "least_f1"), [("Dim-aircraft", 0.6), ("Halmstad-drones", 0.8)])
def test_the_starter_on_real_training_clips_and_tracking_does_not_lower_f1(real_data, name, least_f1):
    clip = {"Dim-aircraft": "data17.mkv", "Halmstad-drones": "IR_AIRPLANE_007.mp4"}[name]
    Path("clip").mkdir()
    Path("clip", clip).write_bytes((real_data / name / clip).read_bytes())
    header, *rows = (real_data / name / "points.csv").read_text().splitlines()
    Path("clip/points.csv").write_text("\n".join([header, *[row for row in rows if row.startswith(clip)][:80]]))
    test = ("test", "--ckpt_path=starter", "--data=Folder", "--data.root=clip", "--data.test_share=1")
    mclc(*test, "--report=plain.json")
    mclc(*test, "--report=tracked.json", "--track")
    assert report("tracked.json")["f1"] >= report("plain.json")["f1"] > least_f1
    assert report("tracked.json")["f1"] > 0.75


@pytest.mark.parametrize(("motion", "recipe"), [("true", "video"), ("false", "stills")])
def test_quick_goes_on_as_the_recipe_that_fits_the_frames_and_a_users_config_wins(clips, motion, recipe):
    Path("own.yaml").write_text("extends: quick\ndetector: {cross_entropy: 7}")
    given = "fit", clips, "--data.motion", motion, "--print_config"
    assert mclc(*given) == mclc(*given, "--config", recipe) != mclc(*given, "--config", "cpu")
    assert mclc(*given, "--config", "own.yaml") == mclc(*given, "--detector.cross_entropy", 7)
