import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc import load_detector
from mclc.core.detections import cut
from mclc.frames.masks import read_mask, write_png
from mclc.motion.history import Frame
from mclc.synthesis.clips import clip
from mclc.tracking.candidates import Sightings
from mclc.tracking.evidence import _best_stretches
from mclc.tracking.rules import Rules
from mclc.tracking.tracker import Tracker
from tests.helpers import blob, flight, mclc, refused, rows_of

SHAPE = (120, 200)
SURE, WEAK = 0.99, 0.25
GROUND = np.random.default_rng(0).random(SHAPE)


def follow(frames, shifts=None, repeats=(), background=GROUND):
    """Each frame is a list of (x, y) or (x, y, confidence). A shift is the background's, or None if unknown."""
    tracker = Tracker(Rules())
    for number, spots in enumerate(frames):
        probability = np.zeros(SHAPE, np.float32)
        for x, y, *confidence in spots:
            probability[round(y), round(x)] = confidence[0] if confidence else SURE
        shift = (0, 0) if shifts is None else shifts[number]
        camera = None if shift is None else np.array([[1, 0, -shift[0]], [0, 1, -shift[1]], [0, 0, 1.0]])
        frame = Frame(background + probability, camera, number in repeats, number)
        tracker.add(Sightings.of(frame, cut(probability, SHAPE, 0.5), 0.5))
    return list(tracker.outcomes())


def tracks(outcomes):
    return [[found.track for found in outcome.detections] for outcome in outcomes]


def test_a_short_gap_is_bridged_and_a_long_one_starts_another_track():
    unseen = {5, 6, *range(15, 35)}
    outcomes = follow([[] if i in unseen else [(10 + 3 * i, 20)] for i in range(50)])
    assert tracks(outcomes) == [[1]] * 15 + [[]] * 20 + [[2]] * 15
    assert outcomes[6].detections[0][:2] == (28, 20) and outcomes[6].detections[0].confidence == 0


def test_crossing_targets_keep_their_numbers():
    outcomes = follow([[(2 * i, 30), (60 - 2 * i, 33)] for i in range(30)])
    rows = {(found.track, found.y) for each in outcomes for found in each.detections}
    assert rows == {(1, 30), (2, 33)} and all(len(each) == 2 for each in tracks(outcomes))


def test_a_target_keeps_its_number_as_it_passes_over_a_doubtful_stone():
    stone, path = 40, range(10, 70)

    def spots(x):
        is_merged = abs(x - stone) <= 3
        return [((x + stone) / 2, 20)] if is_merged else [(x, 20), (stone, 20, 0.1)]

    assert tracks(follow([spots(x) for x in path])) == [[1]] * len(path)


def test_a_track_draws_on_weak_detections_and_weak_ones_alone_make_none():
    scattered = np.random.default_rng(0).uniform((0, 60), (199, 119), (40, 3, 2))
    target = [(10 + i, 20, SURE if i % 10 == 0 else WEAK) for i in range(40)]
    outcomes = follow([[target[i], *((*place, WEAK) for place in scattered[i])] for i in range(40)])
    assert tracks(outcomes) == [[1]] * 40
    assert [each.detections[0].x for each in outcomes] == list(range(10, 50))


def test_a_weak_path_counts_only_as_part_of_a_confirmed_track():
    weak = [[(20 + i, 20, 0.2)] for i in range(60)]
    assert not any(tracks(follow(weak)))
    assert tracks(follow([[(10 + i, 20)] for i in range(10)] + weak)) == [[1]] * 70


def test_a_track_ends_with_its_target_though_faint_clutter_leads_on():
    outcomes = follow([[(10 + i, 20, SURE if i < 20 else 0.02)] for i in range(60)])
    assert tracks(outcomes) == [[1]] * 20 + [[]] * 40


def test_a_hovering_target_is_kept_and_a_doubtful_or_flickering_fixture_is_not():
    lit = np.random.default_rng(0).random(100) < 0.4
    frames = [[(20, 20), (100, 20, 0.55), *[(60, 60)] * int(on)] for on in lit]
    assert all([found[:2] for found in each.detections] == [(20, 20)] for each in follow(frames))


def test_a_target_that_wavers_need_not_be_as_sure_as_one_that_is_fixed():
    frames = [[(20 + 2 * (i // 7 % 2), 20, 0.9), (100, 20, 0.9)] for i in range(100)]
    assert all([found.x < 50 for found in each.detections] == [True] for each in follow(frames))


def test_a_doubtful_fixed_spot_is_a_target_in_clear_sky_and_none_on_a_mast():
    sky = np.linspace(0, 3, SHAPE[0])[:, None] + GROUND / 50
    sky[21:, 100] += 0.3
    outcomes = follow([[(20, 20, 0.55), (100, 20, 0.9)]] * 100, background=sky)
    assert all([found[:2] for found in each.detections] == [(20, 20)] for each in outcomes)


def test_the_starter_tracks_a_target_that_hovers_without_wavering():
    frames = [frame for frame, _ in clip(np.random.default_rng(0), frames=70, side=160)]
    assert sum(len(result.detections) == 2 for result in load_detector("starter").track(frames)) > 60


def test_a_doubtful_spot_that_drifts_like_a_cloud_is_dropped_and_one_that_flies_is_kept():
    frames = [[(20 + i / 25, 20, 0.4), (20 + i, 60, 0.4)] for i in range(150)]
    assert all([found.y for found in each.detections] == [60] for each in follow(frames))


def test_a_doubtful_target_that_has_once_moved_may_then_hover():
    assert tracks(follow([[(20 + min(i, 20), 20, 0.55)] for i in range(80)])) == [[1]] * 80


def test_a_target_is_followed_through_shaking_far_beyond_its_speed():
    offsets = np.random.default_rng(0).normal(0, 9, (30, 2))
    frames = [[np.add((50 + i, 50), offset)] for i, offset in enumerate(offsets)]
    assert tracks(follow(frames, np.diff(offsets, axis=0, prepend=0))) == [[1]] * 30


def test_in_a_clear_sky_a_target_survives_shaking_that_cannot_be_measured():
    offsets = np.random.default_rng(0).normal(0, 2, (60, 2))
    assert (
        tracks(follow([[np.add((50 + i, 50), offset)] for i, offset in enumerate(offsets)], [None] * 60)) == [[1]] * 60
    )


@pytest.mark.parametrize("is_exact", [True, False], ids=["copies", "compressed"])
@pytest.mark.parametrize(
    "times",
    [[int(i * 0.3) * 3 for i in range(40)], [13 if 13 <= i < 26 else i for i in range(40)]],
    ids=["a slow camera", "a closed shutter"],
)
def test_repeated_pictures_neither_lose_nor_split_a_track(times, is_exact):
    repeats = {i for i in range(1, 40) if is_exact and times[i] == times[i - 1]}
    assert tracks(follow([[(10 + 2 * time, 20)] for time in times], repeats=repeats)) == [[1]] * 40


def test_a_frozen_picture_makes_no_track_of_a_chance_detection():
    assert not any(tracks(follow([[(30, 30)] if 10 <= i < 30 else [] for i in range(40)], repeats=range(11, 30))))


@given(st.lists(st.integers(-4, 4), max_size=9), st.integers(0, 5))
def test_the_chosen_stretches_are_the_best_of_all(scores, cost):
    def worth(inside):
        return int(np.dot(inside, scores)) - cost * int((np.diff([0, *inside]) == 1).sum())

    chosen = np.zeros(len(scores), int)
    for start, stop in _best_stretches(scores, cost):
        chosen[start:stop] = 1
    assert worth(chosen) == max(worth(inside) for inside in np.ndindex(*[2] * len(scores)))


def test_the_table_masks_and_video_show_the_tracks(tmp_path):
    frames = flight(12)
    frames[3], frames[8] = blob((64, 96), [(16, 20), (70, 50)], radius=2)[0], np.full_like(frames[0], 68)
    np.save("pier.npy", frames)
    said = mclc("predict", "--ckpt_path", "starter", "--images", "pier.npy", "--out", "out", "--track", "--video")
    assert "pier.npy: 12 detections in 12 of 12 frames, on 1 track" in said
    rows = rows_of("out/detections.csv")
    assert [(row["frame"], row["track"]) for row in rows] == [(f"pier.npy#{i}", "1") for i in range(12)]
    assert (float(rows[8]["x"]), float(rows[8]["confidence"])) == pytest.approx((26, 0), abs=0.5)
    assert not read_mask(tmp_path / "out/masks/pier/000003.png")[50, 70]
    with av.open("out/videos/pier.mp4") as video:
        assert len(list(video.decode(video=0))) == 12


def test_a_lone_spot_that_drifts_over_a_blank_sky_is_followed_in_every_frame():
    rng = np.random.default_rng(0)
    rows, columns = np.indices((64, 96))
    spots = [80 * np.exp(-((columns - 20 - 3 * i) ** 2 + (rows - 30) ** 2) / 4) for i in range(12)]
    np.save("sky.npy", [(60 + spot + rng.normal(0, 1, spot.shape)).astype(np.uint8) for spot in spots])
    mclc("predict", "--ckpt_path", "starter", "--images", "sky.npy", "--out", "out", "--track")
    rows = rows_of("out/detections.csv")
    assert [float(row["x"]) for row in rows] == pytest.approx([20 + 3 * i for i in range(12)], abs=1)
    assert {row["track"] for row in rows} == {"1"}


def test_one_picture_cannot_be_tracked(tmp_path):
    write_png(tmp_path / "a.png", blob()[0])
    assert "needs a clip" in refused(
        "predict", "--ckpt_path", "starter", "--images", "a.png", "--out", "out", "--track"
    )
