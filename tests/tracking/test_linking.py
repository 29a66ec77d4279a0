"""The linker alone, on candidates whose places are known."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mclc.core.components import Components
from mclc.tracking import linking
from mclc.tracking.candidates import Candidates
from mclc.tracking.features import FEATURES
from mclc.tracking.fitting import Fit
from mclc.tracking.kalman import TRACK, Linking

SHAPE = (512, 640)


def table(places, shape=SHAPE, logit=5, looks=(), **facts):
    columns, rows = np.rint(np.reshape(places, (-1, 2))).astype(int).T
    features = np.zeros(len(rows), FEATURES)
    features["logit"], features["polarity"], features["side"] = logit, 1, 1
    for name, values in dict(looks).items():
        features[name] = np.log(values)
    return Candidates(Components(rows, columns, np.ones(len(rows), int)), np.ones(len(rows)), features, shape, **facts)


def linked(frames, times=None, facts=None, shape=SHAPE):
    """Each frame maps its targets' names to their places. Gives the names along each track."""
    linker, tracks = linking.Linker(Linking()), defaultdict(list)
    for number, frame in enumerate(frames):
        candidates = table(list(frame.values()), shape, **(facts[number] if facts else {}))
        for steps in linker.add(candidates, number / 30 if times is None else times[number]):
            for track, picture, row, _ in zip(*steps, strict=True):
                tracks[track].append(list(frames[picture])[row])
    return sorted(tracks.values())


@given(st.floats(0, 80), st.floats(0, 0.7), st.sampled_from([5, 9, 30, 200]))
def test_a_target_has_one_track_at_any_speed_and_rate(speed, heading, rate):
    frames = [{"a": 10 + speed * n * np.array([np.cos(heading), np.sin(heading)])} for n in range(7)]
    assert linked(frames, np.arange(7) / rate) == [["a"] * 7]


@pytest.mark.parametrize(
    "is_seen",
    [lambda n: n % 8 < 2, lambda n: n % 6 == 0, lambda n: not 20 <= n < 50, lambda n: 30 <= n < 33],
    ids=["blinking", "flashing", "hidden for a second", "brief"],
)
def test_a_target_that_is_not_always_there_keeps_its_track(is_seen):
    frames = [{"a": (20 + 3 * n, 50 + n / 3)} if is_seen(n) else {} for n in range(70)]
    assert linked(frames) == [["a"] * sum(map(is_seen, range(70)))]


def test_a_first_flash_does_not_begin_a_track_with_its_own_ghost():
    frames = [{"a": (20 + 8 * n, 50)} if n % 8 < 2 else {} for n in range(26)]
    frames[2], facts = {"ghost": (20, 50)}, [{"logit": -2 if n == 2 else 5} for n in range(26)]
    facts[2]["looks"] = {"contrast": 0.1}
    assert linked(frames, facts=facts) == [["a"] * 8]


def test_one_that_has_been_away_for_long_or_has_flown_out_is_another():
    assert linked([{"ab"[n // 100]: (20 + 3 * n, 50)} if n % 100 < 10 else {} for n in range(110)]) == [
        ["a"] * 10,
        ["b"] * 10,
    ]
    stream = [{n // 20: (10 + 32 * (n % 20), 50)} for n in range(60)]
    assert linked(stream) == [[number] * 20 for number in range(3)]


def test_the_clock_says_how_far_a_crowd_has_flown_in_missed_frames():
    times = np.r_[0:12, 20:32] / 25
    frames = [{name: (20 + 24 * name + 75 * time, 50) for name in range(10)} for time in times]
    assert linked(frames, times) == [[name] * 24 for name in range(10)]


@pytest.mark.parametrize("is_measured", [True, False], ids=["over ground", "over a blank sky"])
def test_a_camera_may_follow_in_jerks(is_measured):
    shifts = np.random.default_rng(0).normal(0, 25, (80, 2)) * (np.arange(80) % 12 > 9)[:, None]
    frames = [{"a": (300 + n, 250) + offset} for n, offset in enumerate(np.cumsum(shifts, axis=0))]
    cameras = [{"camera": np.array([[1, 0, -x], [0, 1, -y], [0, 0, 1]]) if is_measured else None} for x, y in shifts]
    assert linked(frames, facts=cameras) == [["a"] * 80]


def test_a_jerk_may_smear_a_target_until_it_looks_like_its_faint_neighbour():
    offsets = np.cumsum([0] * 20 + [-26, -46, -43, -42, -35] + [0] * 10)
    frames, facts = [], []
    for n, offset in enumerate(offsets):
        smear, names = 3 if 20 <= n < 25 else 1, "a" if n == 21 else "abc"
        places = {"a": (400 + n, 260), "b": (380 - 2 * n, 200), "c": (500, 400 + n)}
        frames.append({name: np.add(places[name], (offset, 0)) for name in names})
        contrast = np.array([180, 60, 60][: len(names)]) / smear
        facts.append({"looks": {"contrast": contrast, "side": 8 * smear, "area": 50 * smear}})
    assert linked(frames, facts=facts) == [["a"] * 35, ["b"] * 34, ["c"] * 34]


def test_a_leap_goes_to_the_spot_with_the_targets_flux_and_not_to_one_with_its_contrast():
    frames = [{"a": (300, 200)}] * 20 + [{"a": (260, 200), "other": (300, 290)}, {"a": (225, 200)}, {"a": (225, 200)}]
    looks = [{"contrast": 80, "side": 7, "area": 40}] * 23
    looks[20] = {"contrast": [23, 50], "side": [20, 5], "area": [140, 20]}
    assert linked(frames, facts=[{"looks": each} for each in looks]) == [["a"] * 23]


def test_two_stones_that_lie_as_two_targets_do_are_no_jerk():
    pair = [{"a": (20 + 2 * n, 50), "b": (28 + 2 * n, 47)} for n in range(30)]
    pair[20] = {"a": pair[20]["a"], "stone": (90, 110), "other stone": (98, 107)}
    assert linked(pair)[0] == ["a"] * 30


def test_after_a_cut_only_what_flies_straight_on_is_the_same():
    frames = [{"a": (20 + 2 * n, 50), "bc"[n // 10]: (300 + n + 40 * (n // 10), 300)} for n in range(20)]
    assert linked(frames, facts=[{"is_cut": n == 10} for n in range(20)]) == [["a"] * 20, ["b"] * 10, ["c"] * 10]


def test_crossing_targets_keep_their_tracks():
    frames = [{"a": (30 + 3 * n, 46 + 0.4 * n), "b": (30 + 3 * n, 74 - 0.4 * n)} for n in range(70)]
    merged = [{"both": (frame["a"][0], 60)} if abs(frame["a"][1] - 60) < 2 else frame for frame in frames]
    assert [set(track) - {"both"} for track in linked(merged)] == [{"a"}, {"b"}]


def crowd(seed, count, side, frames):
    rng = np.random.default_rng(seed)
    starts, velocities = rng.uniform(40, side - 40, (count, 2)), rng.normal((2, 0), 1, (count, 2))
    return [dict(enumerate(starts + n * velocities + rng.normal(0, 0.2, starts.shape))) for n in range(frames)]


@settings(max_examples=3)
@given(st.integers(0, 2**32))
def test_a_thousand_targets_keep_their_identities(seed):
    tracks = linked(crowd(seed, 1000, 1500, 12), shape=(1500, 1500))
    assert len(tracks) < 1020 and sum(track == track[:1] * 12 for track in tracks) > 970


def test_the_pairs_that_are_weighed_grow_in_step_with_the_crowd(monkeypatch):
    weighed, fit = [], Fit.of
    monkeypatch.setattr(Fit, "of", lambda tracks, *others: weighed.append(len(tracks)) or fit(tracks, *others))
    totals = []
    for count, side in ((100, 500), (900, 1500)):
        weighed.clear()
        linked(crowd(0, count, side, 8), shape=(side, side))
        totals.append(sum(weighed) / count)
    assert totals[1] < 1.3 * totals[0]


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_no_candidate_serves_twice_and_random_ones_make_only_stubs(seed):
    rng = np.random.default_rng(seed)
    tracks = linked([{(n, k): rng.uniform(0, 500, 2) for k in range(6)} for n in range(60)])
    sightings = [name for track in tracks for name in track]
    assert len(sightings) == len(set(sightings)) < 0.25 * 360 and all(track == sorted(track) for track in tracks)


def test_two_pictures_with_one_time_stamp_leave_a_track_finite():
    track, candidate = np.zeros((2, 1), TRACK)
    track["sightings"], track["variance"] = 5, (1, 0, 1)
    candidate["picture"], candidate["place"], candidate["variance"] = 1, (1, 0), (1, 0, 1)
    fit = Fit.of(track, candidate, 100, Linking())
    assert np.isfinite(fit.updated(fit.gains())["variance"]).all()


def test_after_a_leap_a_track_is_where_it_was_seen_though_that_was_a_smear():
    track, candidate = np.zeros((2, 1), TRACK)
    track["sightings"], track["evidence"], track["variance"], track["side"] = 100, 500, (0.2, 0.7, 5), np.log(7)
    candidate["picture"], candidate["time"], candidate["place"] = 1, 0.04, (35, 0)
    candidate["side"], candidate["variance"] = np.log(18), (3, 0, 1)
    fit = Fit.of(track, candidate, 640, Linking())
    assert fit.updated(fit.gains())["place"][0] == pytest.approx((35, 0), abs=2)
