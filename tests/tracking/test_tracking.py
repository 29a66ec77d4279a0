import av
import numpy as np
import pytest
from scipy import ndimage

from mclc.io.masks import read_mask, write_png
from mclc.synthesis.backgrounds import texture
from mclc.synthesis.sequences import clip
from mclc.tracking.camera import Camera
from mclc.tracking.linking import Tracker
from mclc.tracking.rules import Rules
from tests.helpers import blob, flight, mclc, refused, report, rows_of


def follow(frames, shifts=None):
    tracker = Tracker(Rules())
    for number, places in enumerate(frames):
        tracker.add(places, np.zeros(2) if shifts is None else shifts[number])
    return tracker.steps()


def test_a_short_gap_is_bridged_and_a_long_one_starts_another_track():
    unseen = {5, 6, *range(15, 25)}
    steps = follow([[] if i in unseen else [(10 + 3 * i, 20)] for i in range(40)])
    assert [[step.track for step in each] for each in steps] == [[1]] * 15 + [[]] * 10 + [[2]] * 15
    assert steps[6][0].moved_by == pytest.approx((6, 0))


def test_crossing_targets_keep_their_numbers():
    steps = follow([[(2 * i, 30), (60 - 2 * i, 31)] for i in range(30)])
    assert all([(step.track, step.source.number) for step in each] == [(1, 0), (2, 1)] for each in steps)


def test_a_hovering_target_is_kept_and_a_flickering_spot_is_not():
    lit = np.random.default_rng(0).random(100) < 0.4
    steps = follow([[(20, 20), (60, 60)] if on else [(20, 20)] for on in lit])
    assert all([step.source.number for step in each] == [0] for each in steps)


def test_a_target_is_followed_through_shaking_far_beyond_its_speed():
    offsets = np.random.default_rng(0).normal(0, 9, (30, 2))
    steps = follow(
        [[np.add((50 + i, 50), offset)] for i, offset in enumerate(offsets)], np.diff(offsets, axis=0, prepend=0)
    )
    assert all([step.track for step in each] == [1] for each in steps)


def test_in_a_clear_sky_a_target_survives_shaking_that_cannot_be_measured():
    offsets = np.random.default_rng(0).normal(0, 2, (60, 2))
    steps = follow([[np.add((50 + i, 50), offset)] for i, offset in enumerate(offsets)], [None] * 60)
    assert all([step.track for step in each] == [1] for each in steps)


def test_the_camera_finds_its_shift_and_is_not_fooled_by_noise():
    rng, camera = np.random.default_rng(0), Camera()
    scenery = texture(rng, 256, 1.5)
    camera.shift(scenery[20:148, 30:190])
    assert camera.shift(ndimage.shift(scenery, (-4, 6.5))[20:148, 30:190]) == pytest.approx((6.5, -4), abs=0.3)
    camera.shift(rng.normal(size=(128, 160)))
    assert camera.shift(rng.normal(size=(128, 160))) is None


def test_tracking_cuts_false_alarms_to_a_fifth_at_under_a_point_of_pd(tmp_path):
    for folder in ("clips", "masks"):
        (tmp_path / folder).mkdir()
    for seed in range(500, 508):  # the share varies much from clip to clip
        pixels, masks = zip(*clip(np.random.default_rng(seed), 60, 128), strict=True)
        np.save(f"clips/{seed}.npy", pixels)
        np.save(f"masks/{seed}.npy", masks)
    for out, flags in (("plain", []), ("tracked", ["--track"])):
        mclc("predict", "--ckpt_path", "starter", "--images", "clips", "--out", out, *flags)
        mclc("score", out, "masks", "--report", f"{out}.json")
    plain, tracked = report("plain.json"), report("tracked.json")
    assert 5 * tracked["false_alarms"] <= plain["false_alarms"] > 50 and tracked["pd"] >= plain["pd"] - 0.01


def test_the_table_masks_and_video_show_the_tracks(tmp_path):
    frames = flight(12)
    frames[3], frames[8] = blob((64, 96), [(16, 20), (70, 50)], radius=2)[0], np.full_like(frames[0], 68)
    np.save("pier.npy", frames)
    mclc("predict", "--ckpt_path", "starter", "--images", "pier.npy", "--out", "out", "--track", "--video")
    rows = rows_of("out/detections.csv")
    assert [(row["frame"], row["track"]) for row in rows] == [(f"pier.npy#{i}", "1") for i in range(12)]
    assert (float(rows[8]["x"]), float(rows[8]["confidence"])) == pytest.approx((26, 0), abs=0.5)
    assert not read_mask(tmp_path / "out/masks/pier/000003.png")[50, 70]
    with av.open("out/videos/pier.mp4") as video:
        assert len(list(video.decode(video=0))) == 12


def test_one_picture_cannot_be_tracked(tmp_path):
    write_png(tmp_path / "a.png", blob()[0])
    assert "needs a clip" in refused(
        "predict", "--ckpt_path", "starter", "--images", "a.png", "--out", "out", "--track"
    )
