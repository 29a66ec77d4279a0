"""A fixed camera's frames are searched only where they change. That must lose nothing, and invent nothing."""

from dataclasses import replace

import av
import numpy as np
import pytest
from scipy.ndimage import shift

from mclc import load_detector
from mclc.motion.channels import LOOK_BACK
from mclc.motion.focus import window_round
from mclc.motion.history import FULL_LOOK_EVERY, History
from mclc.pipeline.results import tracks_of
from tests.motion.filming import scenery

SHAPE = (162, 211)  # no multiple of any cell
ROWS, COLUMNS = np.indices(SHAPE)
SCENE = np.where(ROWS > 100, scenery()[: SHAPE[0], : SHAPE[1]], 60 + ROWS / 8)
SETTLED = LOOK_BACK + 4


def filmed(count, targets, gain=lambda number: 1):
    """`targets` gives, for a frame's number, each one's x, y and contrast."""
    rng = np.random.default_rng(0)
    for number in range(count):
        glows = (peak * np.exp(-((COLUMNS - x) ** 2 + (ROWS - y) ** 2) / 4) for x, y, peak in targets(number))
        yield np.rint(gain(number) * (SCENE + sum(glows)) + rng.normal(0, 1.5, SHAPE)).clip(0, 255).astype(np.uint8)


def last_of(frames):
    return list(map(History().add, frames))[-1]


@pytest.fixture(scope="module")
def starter():
    """It takes these small frames for large ones."""
    detector = load_detector("starter", "cpu")
    return replace(detector, settings=replace(detector.settings, regions_from=0))


def test_an_empty_scene_is_idle_but_for_a_full_look_now_and_then():
    frames = [frame.focused() for frame in map(History().add, filmed(140, lambda number: []))]
    assert [n for n in range(LOOK_BACK, 140) if not frames[n].is_idle] == [FULL_LOOK_EVERY, 2 * FULL_LOOK_EVERY]


@pytest.mark.parametrize("target", [(80, 40, 25), (205, 156, 60), (5, 5, 60), (100, 130, -40)])
def test_the_focus_is_on_what_has_come_even_in_a_corner_or_cold(target):
    (spot,) = last_of(filmed(SETTLED, lambda number: [target] * (number == SETTLED - 1))).focused().focus
    assert spot == pytest.approx(target[1::-1], abs=2)


def test_a_change_too_faint_by_itself_is_looked_at_if_it_flies_on_and_not_if_it_hops_about():
    hops = np.random.default_rng(0).uniform(10, 90, (100, 2))
    shares = []
    for place in (lambda n: (10 + 6 * (n - 70), 50), hops.__getitem__):
        frames = filmed(100, lambda n, place=place: [(*place(n), 5)] * (n >= 70))
        foci = [frame.focused().focus for frame in map(History().add, frames)]
        is_seen = [any(np.hypot(*np.subtract(spot[::-1], place(n))) < 4 for spot in foci[n]) for n in range(74, 100)]
        shares.append(np.mean(is_seen))
    assert shares[0] > 0.7 > 0.4 > shares[1], shares


@pytest.mark.parametrize("convert", [np.asarray, lambda frame: 20000 + 7 * frame.astype(np.uint16), np.float64])
def test_a_window_has_the_motion_that_the_whole_frame_gives_though_the_gain_drifts(convert):
    frames = filmed(SETTLED, lambda number: [(20 + 2 * number, 120, 60)], gain=lambda number: 1 + number / 400)
    frame = last_of(map(convert, frames)).focused()
    window = window_round(frame.focus[0], 48, SHAPE)
    own, whole = frame.local_differences().channels(window), frame.differences().channels(window)
    assert np.abs(own - whole).max() < 0.06 * whole.max()


def lands(number):
    return 20 + 2 * min(number, 20), 130, 90


def crosses(number, start=70, y=30):
    return [(8 + 3 * (number - start), y, 60)] * (start <= number < start + 64)


# From a frame's number to its targets. Each keeps its place in that list while it is there.
SCENES = {
    "one crosses an idle scene": crosses,
    "one has landed": lambda n: [lands(n)],
    "one has landed, and another crosses": lambda n: [lands(n), *crosses(n)],
    "and passes close by": lambda n: [lands(n), *crosses(n, y=116)],
    "it takes off again": lambda n: [(60 + max(n - 110, 0) ** 2 / 5, 130, 90) if n > 20 else lands(n)] * (n < 138),
    "or darts off": lambda n: [(60 + 5 * max(n - 110, 0), 130, 90) if n > 20 else lands(n)] * (n < 138),
    "it vanishes": lambda n: [lands(n)] * (n < 100),
    "a faint one beside a bright one": lambda n: [*crosses(n), *((x, 75, 16) for x, *_ in crosses(n))],
}


@pytest.mark.parametrize("name", SCENES)
def test_each_target_is_on_one_track_for_as_long_as_it_is_there(starter, name):
    targets, pairs, mistakes = SCENES[name], set(), 0
    for number, result in enumerate(starter.track(filmed(150, targets))):
        hits = {
            (target, found.track)
            for target, (x, y, _) in enumerate(targets(number))
            for found in result.detections
            if np.hypot(found.x - x, found.y - y) < 3
        }
        pairs |= hits
        mistakes += len(targets(number)) + len(result.detections) - 2 * len(hits)
    assert len(pairs) == max(len(targets(number)) for number in range(150)) and mistakes <= 4


def test_idle_frames_count_as_time_in_which_a_track_was_not_seen(starter):
    results = list(starter.track(filmed(220, lambda n: [(n - 50, 30, 60)] * (70 <= n < 100 or 185 <= n < 215))))
    assert [len(track.points) for track in tracks_of(results)] == [30, 30]
    assert [number for number, result in enumerate(results) if 1 in result.ended] == pytest.approx([145], abs=5)


def test_a_runs_windows_go_through_the_network_together_and_come_back_to_their_frames(starter, monkeypatch):
    frames = filmed(SETTLED + 4, lambda n: [(20 + 9 * (n - 49), 20 + 25 * k, 60) for k in range(n % 3 + 1)] * (n > 49))
    frames = [frame.focused() for frame in map(History().add, frames)][SETTLED:]
    alone, sizes, forward = list(map(starter.probability, frames)), [], starter._forward
    monkeypatch.setattr(starter, "_forward", lambda images: sizes.append(len(images)) or forward(images))
    assert np.allclose(starter._probabilities_of(frames), alone, atol=1e-4) and np.min(np.max(alone, (1, 2))) > 0.5
    assert sizes == [sum(len(frame.focus) for frame in frames)]


def compressed(frames, path, **options):
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", 30, options, width=640, height=512)
        for pixels in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="gray")))
        container.mux(stream.encode())
    with av.open(path) as container:
        return [frame.to_ndarray(format="gray") for frame in container.decode(video=0)]


@pytest.mark.parametrize("key_frames", ["250", "30"])
def test_a_codec_that_renews_a_block_now_and_then_leaves_most_frames_idle(tmp_path, key_frames):
    rng, (rows, columns) = np.random.default_rng(0), np.indices((512, 640))
    clouds = 100 + 40 * np.sin(rows / 23 + np.sin(columns / 70)) + 60 * (rows > 400 + 20 * np.sin(columns / 30))
    frames = ((clouds + rng.normal(0, 2, clouds.shape)).astype(np.uint8) for _ in range(120))
    frames = compressed(frames, tmp_path / "clip.mp4", crf="20", preset="veryfast", g=key_frames)
    foci = [frame.focused().focus for frame in map(History().add, frames)][LOOK_BACK + 2 :]
    assert foci.count(None) <= 2 and foci.count([]) > len(foci) / 2, foci


def test_a_tree_in_the_wind_does_not_dull_the_search_of_a_quiet_sky():
    rng, frames = np.random.default_rng(1), list(filmed(SETTLED, lambda n: [(80, 40, 10)] * (n == SETTLED - 1)))
    for frame in frames:
        frame[112:144, 16:64] += rng.integers(0, 20, (32, 48), np.uint8)
    assert any(spot == pytest.approx((40, 80), abs=2) for spot in last_of(frames).focused().focus)


def test_a_camera_that_creeps_is_not_taken_for_fixed():
    frames = (shift(frame, (0, number / 60), mode="nearest") for number, frame in enumerate(filmed(55, lambda n: [])))
    assert last_of(frames).focused().focus is None


def test_a_copy_of_a_frame_is_not_searched_and_has_its_detections(starter, monkeypatch):
    passes, forward, frames = [], starter._forward, list(filmed(20, lambda n: crosses(n, start=0)))
    monkeypatch.setattr(starter, "_forward", lambda images: passes.append(1) or forward(images))
    once = sum(len(result.detections) for result in starter.track(frames))
    passes_once = len(passes)
    results = list(starter.track(np.repeat(frames, 3, axis=0)))
    assert len(passes) == 2 * passes_once and once >= 18
    assert [len(result.detections) for result in results[9:]] == [1] * 51


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.uint32, np.int64, np.float16, np.float32])
def test_frames_of_any_type_are_tracked_though_the_first_are_of_another(starter, kind):
    frames = [frame // 2 for frame in filmed(72, lambda n: crosses(n, start=56))]
    results = list(starter.track(frames[:2] + [np.asfortranarray(frame, kind) for frame in frames[2:]]))
    assert [len(result.detections) for result in results[54:]] == [0] * 2 + [1] * 16
