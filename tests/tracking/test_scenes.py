"""The starter and the tracker together, on scenes that each break an assumption: one target, slow, always there."""

from collections import Counter
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from mclc import load_detector
from mclc.frames.masks import read_mask, write_png
from mclc.frames.sources import open_source
from mclc.motion.history import History
from mclc.synthesis.clips import clip
from mclc.synthesis.video.flights import stamp
from mclc.synthesis.video.wings import draw_winged
from tests.helpers import blob, flight, mclc, refused, rows_of, write_video
from tests.motion.filming import SHAPE, film, scenery, spot

SKY = np.linspace(60, 90, SHAPE[0])[:, None] + np.zeros(SHAPE)
GROUND = scenery()[: SHAPE[0], : SHAPE[1]]


@pytest.fixture(scope="module")
def starter():
    return load_detector("starter", "cpu")


def filmed(scenes):
    rng = np.random.default_rng(0)
    return [np.rint(scene + rng.normal(0, 1.5, scene.shape)).clip(0, 255).astype(np.uint8) for scene in scenes]


def flock(number):
    rng = np.random.default_rng(1)
    return [
        (x + rng.uniform(-1, 1) + number, y + rng.uniform(-1, 1)) for x in range(10, 95, 13) for y in range(12, 90, 14)
    ]


# The background, the number of frames, and from a frame's number to each target's x, y and contrast.
SCENES = {
    "fast": (SKY, 14, lambda n: [(6 + 23 * (n - 6), 40 + n)] * (6 <= n < 12)),
    "a flock": (SKY, 20, flock),
    "faint beside bright": (SKY, 24, lambda n: [(20 + 2 * n, 40, 120), (20 + 2 * n, 50, 40)]),
    "stops before ground": (GROUND, 100, lambda n: [(20 + 2 * min(n, 20), 50, 80)]),
    "cold": (GROUND, 30, lambda n: [(20 + 2 * n, 50, -60, 1.5)]),
    "blinking": (SKY, 50, lambda n: [(20 + 1.6 * n, 40)] * (n % 8 < 2)),
    "hidden": (SKY, 50, lambda n: [(10 + 2 * n, 40)] * (not 20 <= n < 33)),
}


@pytest.mark.parametrize("name", SCENES)
def test_each_target_gets_one_track(starter, name):
    background, count, targets = SCENES[name]
    frames = filmed(background + sum(spot(*target) for target in targets(number)) for number in range(count))
    together, tracks = Counter(), set()
    for number, result in enumerate(starter.track(frames)):
        tracks |= {found.track for found in result.detections}
        for target, (x, y, *_) in enumerate(targets(number)):
            together.update(
                (target, found.track) for found in result.detections if np.hypot(found.x - x, found.y - y) < 3
            )
    sightings = [len(targets(number)) for number in range(count)]
    least = (
        0.75 if name in ("cold", "blinking") else 0.9
    )  # the one's outline wavers, and the other needs a second blink
    assert len(tracks) == len(together) == max(sightings) and together.total() >= least * sum(sightings)


def test_a_faint_target_that_the_camera_follows_is_kept(starter):
    (track,) = starter.tracks(film(50, pan=(2, 0), target=lambda number: (64, 48, 35, 1.2)))
    assert len(track.points) >= 45


def followed_in_jerks(seed, birds_contrast=40, count=120):
    """A blank sky, with a target and fainter birds. The camera's jerks blur them all. Gives the target's places too."""
    rng, (rows, columns), pan = np.random.default_rng(seed), np.indices((192, 320)), 0.0
    birds, flights = rng.uniform((0, 10), (900, 180), (14, 2)), rng.normal((-3, 0), (1, 0.3), (14, 2))
    scenes, places = [], []
    for number in range(count):
        step = 120 * dict(enumerate((0.16, 0.33, 0.3, 0.21), 20)).get(number % 30, 0)
        scene, pan = np.full(rows.shape, 70.0), pan + step
        target = np.array([120 + 4 * number, 90])
        for (x, y), peak in ((target, 110), *((bird, birds_contrast) for bird in birds + number * flights)):
            across = np.hypot(1.5, step / 9)
            scene += peak * 1.5 / across * np.exp(-(((columns + pan - x) / across) ** 2 + ((rows - y) / 1.5) ** 2) / 2)
        scenes.append(scene)
        places.append(target - (pan, 0))
    return filmed(scenes), places


@pytest.mark.parametrize("birds_contrast", [0, 40])
def test_a_target_that_is_followed_in_jerks_keeps_its_track_alone_and_among_birds(starter, birds_contrast):
    frames, places = followed_in_jerks(0, birds_contrast)
    results = zip(starter.track(frames), places, strict=True)
    hits = Counter(
        found.track
        for result, (x, y) in results
        for found in result.detections
        if np.hypot(found.x - x, found.y - y) < 4
    )
    assert max(hits.values()) >= 0.9 * len(frames)


def test_a_near_bird_is_one_target(starter):
    look, scenes = draw_winged(np.random.default_rng(3), 80), [cv2.resize(SKY, (288, 160)) for _ in range(20)]
    for number, scene in enumerate(scenes):
        stamp(scene, 130 * look(0.9 * number).glow, np.array([50 + 9 * number, 80]))
    (track,) = starter.tracks(filmed(scenes))
    assert len(track.points) >= 18 and track.area > 200


@pytest.mark.parametrize("kind", ["hot pixels", "glints"])
def test_what_only_looks_like_a_target_makes_no_track(starter, kind):
    rng, hot = np.random.default_rng(0), SKY.copy()
    hot[rng.integers(8, 88, 10), rng.integers(8, 120, 10)] += rng.uniform(25, 120, 10)
    flashing = (SKY + sum(spot(*place) for place in rng.uniform(8, (120, 88), (2, 2))) for _ in range(60))
    assert not list(starter.tracks(filmed([hot] * 60 if kind == "hot pixels" else flashing)))


def test_dense_glints_that_chance_has_chained_make_no_track(starter):
    rng = np.random.default_rng(0)
    flashing = (SKY + sum(spot(*place, 60, 1.2) for place in rng.uniform(8, (120, 88), (4, 2))) for _ in range(150))
    assert not list(starter.tracks(filmed(flashing)))


def test_repeated_pictures_neither_split_a_track_nor_make_one(starter):
    pictures = filmed(SKY + spot(10 + 8 * n, 40) + spot(70, 70, 60 * (n == 5)) for n in range(13))
    (track,) = starter.tracks([pictures[number * 9 // 30] for number in range(43)])
    assert len(track.points) == 43


def test_nor_do_they_when_compression_has_altered_the_copies(starter):
    pictures = filmed(SKY + spot(10 + 8 * n, 40) + spot(70, 70, 60 * (n in (5, 6))) for n in range(13))
    frames = [pictures[number * 9 // 30] for number in range(43)]
    path = write_video(Path("a.mp4"), frames, "libx264", "yuv420p", crf="12")
    history, source = History(), open_source(path)
    assert sum(not history.add(source.decode(number)).is_repeat for number in range(43)) <= 15
    (track,) = starter.tracks(path)
    assert len(track.points) == 43


def test_a_track_comes_whole_when_it_has_ended(starter):
    frames = filmed(SKY + spot(10 + 3 * n, 60, 70 * (n < 20)) for n in range(120))
    (track,) = starter.tracks(write_video(Path("a.mkv"), frames[:30]))
    assert (track.source, track.track, track.first_frame, track.last_frame) == ("a.mkv", 1, 0, 19)
    assert (track.end, track.x_last, track.speed, track.heading) == pytest.approx((19 / 25, 67, 75, 90), rel=0.02)
    remaining = iter(frames)
    assert next(starter.tracks(remaining)).speed is None and len(list(remaining)) > 10


def test_the_starter_tracks_a_target_that_hovers_without_wavering():
    frames = [frame for frame, _ in clip(np.random.default_rng(0), frames=70, side=160)]
    assert sum(len(result.detections) == 2 for result in load_detector("starter").track(frames)) > 60


def test_the_table_masks_and_video_show_the_tracks(tmp_path):
    frames = flight(12)
    frames[3], frames[8] = blob((64, 96), [(16, 20), (70, 50)], radius=2)[0], np.full_like(frames[0], 68)
    np.save("pier.npy", frames)
    said = mclc(
        "predict",
        "--ckpt_path",
        "starter",
        "--images",
        "pier.npy",
        "--out",
        "out",
        "--track",
        "--video",
        "--masks=true",
    )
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
