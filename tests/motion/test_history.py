import gc
import weakref

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mclc.frames.layouts.discovery import frames_in
from mclc.frames.masks import write_png
from mclc.frames.pictures import Picture
from mclc.motion.channels import LOOK_BACK
from mclc.motion.differences import Differences
from mclc.motion.history import History
from mclc.motion.registration import View, moved, register
from mclc.motion.sequences import Reader, sequences_in
from tests.helpers import make_folder
from tests.motion.filming import SHAPE, film, scenery, spot


def played(frames):
    return list(map(History().add, frames))


def change(frame):
    return np.median(frame.motion()[1:4], axis=0)


def flying(number):
    return 20 + 1.2 * number, 40


@given(st.floats(-14, 14), st.floats(-14, 14))
def test_a_shift_is_measured_to_a_fifth_of_a_pixel(across, down):
    before, after = film(2, pan=(across, down))
    middle = np.array([64.0, 48.0])
    assert moved(middle, register(View(after), View(before))) - middle == pytest.approx((across, down), abs=0.2)


def test_a_large_frame_is_registered_in_its_own_pixels_and_a_jump_is_found():
    ground = np.kron(scenery(), np.ones((2, 2)))
    transform = register(View(ground[70:582, 90:730]), View(ground[20:532, 10:650]))
    assert moved(np.array([300, 200]), transform) == pytest.approx((380, 250), abs=0.2)


@pytest.mark.parametrize(
    "camera",
    [{"pan": (0, 0)}, {"pan": (0.7, -0.4)}, {"pan": (0, 0), "zoom": 0.004}],
    ids=["still", "panning", "zooming"],
)
@pytest.mark.parametrize("gain_step", [1.0, 1.6])
def test_only_the_target_is_left_in_the_difference(camera, gain_step):
    frames = film(55, target=flying, stones=[(80, 60)], **camera)
    frames = [frame * (gain_step if number > 51 else 1.0) + 900 for number, frame in enumerate(frames)]
    last = played(frames)[-1]
    difference = change(last) / gain_step
    assert last.history == LOOK_BACK and difference[40, 85] > 45
    difference[35:46, 80:91] = 0
    assert difference[2:-2, 2:-2].max() < 12


def test_what_a_pan_has_just_revealed_has_a_shorter_past():
    known = played(film(50, pan=(1, 0)))[-1].motion()[-1, 48]
    assert known[[10, 100, 118, 124, 127]] == pytest.approx(np.sqrt(np.array([48, 16, 6, 2, 0]) / 48))


def test_a_cut_starts_anew_even_under_burnt_in_text():
    frames = film(6) + film(6, seed=1)
    for frame in frames:
        frame[4:9, 4:120:7] = frame[86:91, 4:120:7] = 255
    result = played(frames)
    assert [frame.history for frame in result] == [*range(6)] * 2
    assert result[6].motion() is None and result[6].camera is None


def test_a_change_of_size_starts_anew():
    frames = film(4)
    assert [frame.history for frame in played([*frames[:2], *(frame[:80] for frame in frames[2:])])] == [0, 1, 0, 1]


def test_a_repeated_frame_has_the_motion_of_its_first_showing():
    frames = film(8, target=flying)
    repeated = played([frame for frame in frames for _ in range(3)])
    assert [frame.is_repeat for frame in repeated] == [False, True, True] * 8
    np.testing.assert_array_equal(repeated[-1].motion(), played(frames)[-1].motion())


@pytest.mark.parametrize("noise", [0, 0.3, 2])
def test_on_a_blank_sky_the_camera_does_not_lock_on_the_target(noise):
    rng = np.random.default_rng(0)
    result = played([np.rint(60 + spot(*flying(n), sigma=2) + rng.normal(0, noise, SHAPE)) for n in range(20)])
    assert all(frame.camera is None for frame in result) and result[-1].history == 19
    assert change(result[-1])[40, 43] > 40


@pytest.mark.parametrize("sigma", [1.2, 3])
def test_the_slope_of_a_small_frames_sky_is_no_scenery(sigma):
    rng, sky = np.random.default_rng(0), np.linspace(60, 90, SHAPE[0])[:, None] + spot(45, 45, 150, sigma)
    assert all(frame.camera is None for frame in played(np.rint(sky + rng.normal(0, 1.5, (40, *SHAPE)))))


def test_a_stuck_pixel_shows_no_motion_and_a_target_that_the_camera_follows_does():
    frames = [frame.astype(np.uint16) for frame in film(20, target=lambda _: (40, 60))]
    for frame in frames:
        frame[20, 70] += 90
    difference = change(played(frames)[-1])
    assert abs(difference[20, 70]) < 8 and difference[60, 40] > 45


@pytest.fixture(scope="module")
def zoomed():
    frames = film(20, zoom=0.003, target=flying)
    for frame in frames:
        frame[20, 70] = 255
    return played(frames)[-1].differences()


@given(st.integers(0, 95), st.integers(0, 127), st.integers(1, 70), st.integers(1, 70))
def test_the_channels_of_a_place_are_that_part_of_the_whole(zoomed, top, left, height, width):
    place = np.s_[top : top + height, left : left + width]
    np.testing.assert_allclose(zoomed.channels(place), zoomed.channels()[:, *place], atol=0.05)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (3, 3), (9, 700), (30, 30)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int32, np.float64])
def test_a_blank_sky_of_any_size_and_type_gives_finite_channels(shape, dtype):
    motion = played([np.full(shape, level, dtype) for level in (90, 91, 93)])[-1].motion()
    assert np.isfinite(motion).all() and motion.shape == (5, *shape) and motion[-1].all()


@pytest.mark.parametrize("has_ground", [True, False])
def test_a_flock_is_not_taken_for_the_background(has_ground):
    rng = np.random.default_rng(0)
    scene = np.where(np.arange(SHAPE[0])[:, None] > 75, film(1)[0], 60) if has_ground else 60
    birds = [(x + rng.uniform(-2, 2), y + rng.uniform(-2, 2)) for x in range(8, 110, 12) for y in range(8, 66, 12)]
    frames = [scene + sum(spot(x + 1.5 * n, y) for x, y in birds) + rng.normal(0, 1, SHAPE) for n in range(5)]
    last = played(frames)[-1]
    assert last.history == 4 and (last.camera is None or np.abs(last.camera - np.eye(3)).max() < 0.2)


def test_the_wavering_corners_of_a_faint_sky_are_no_movement():
    rng = np.random.default_rng(0)
    sky = 80 + 12 * cv2.GaussianBlur(rng.normal(0, 1, (480, 640)), (0, 0), 4)
    cameras = [frame.camera for frame in played(sky + rng.normal(0, 1.5, sky.shape) for _ in range(20))[1:]]
    assert sum(camera is not None and np.array_equal(camera, np.eye(3)) for camera in cameras) >= 18


def test_only_the_last_frames_are_kept_and_a_reused_buffer_does_no_harm():
    history, buffer, alive = History(), np.empty(SHAPE, np.uint8), []
    for frame in film(LOOK_BACK + 30):
        buffer[:] = frame
        alive.append(weakref.ref(history.add(buffer).pixels))
    gc.collect()
    assert sum(frame() is not None for frame in alive) == LOOK_BACK + 1


@pytest.fixture(scope="module")
def eventful():
    frames = film(70, target=flying)
    frames = frames + [frames[-1]] * 55 + film(85, target=flying)[70:] + film(60, seed=1)
    return frames, played(frames)


@settings(max_examples=10)
@given(order=st.lists(st.integers(0, 199), min_size=1, max_size=4))
def test_any_frame_read_in_any_order_is_as_playing_the_clip_gives_it(eventful, order):
    frames, expected = eventful
    ids = [str(number) for number in range(len(frames))]
    reader = Reader(lambda _: ids, lambda id_: Picture(frames[int(id_)]))
    for number in (*order, 130):
        np.testing.assert_array_equal(reader.frame(ids[number]).motion(), expected[number].motion())


def test_consecutive_pictures_are_a_sequence_and_numbered_stills_are_not(tmp_path):
    make_folder(tmp_path / "all" / "stills", clicks=False)
    rng = np.random.default_rng(0)
    for number, frame in enumerate(film(12)):
        write_png(tmp_path / "all" / "clip" / f"{number}.png", frame)
        for name, place in (("flight", (20 + 3 * number, 40)), ("skies", rng.uniform(10, 80, 2))):
            sky = rng.normal(90, 2, SHAPE) + spot(*place, 60)
            write_png(tmp_path / "all" / name / f"{number}.png", sky.astype(np.uint8))
        write_png(tmp_path / "all" / "bursts" / f"{number}.png", film(2, seed=number // 2)[number % 2])
    assert sequences_in(frames_in(tmp_path / "all")) == {
        name: [f"{name}/{number}" for number in range(12)] for name in ("clip", "flight")
    }


@pytest.mark.parametrize("name", ["NUAA-SIRST", "NUDT-SIRST", "IRSTD-1k"])
def test_no_public_set_of_stills_passes_for_a_clip(real_data, name):
    layout = frames_in(real_data / name)
    assert len(layout.images) > 400 and not sequences_in(layout)


def test_a_flat_sky_gives_no_absurd_gain():
    before, now = np.full((2, 64, 64), 100, np.float32)
    before[21, 21], now[20:25, 28:33] = 180, 180  # the gain is measured on every fourth pixel, which misses the first
    before[0, 0] += 1e-3
    assert np.abs(Differences(now, [(1, before, np.eye(3))] * 4).channels()).max() < 100
