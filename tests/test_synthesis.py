import cv2
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mclc.motion.channels import LOOK_BACK, lags_within
from mclc.motion.differences import Differences
from mclc.motion.history import History
from mclc.synthesis.clips import clip
from mclc.synthesis.variety import varied_target
from mclc.synthesis.video.fixtures import ROUGH, roughness
from mclc.synthesis.video.flights import draw_hot_spots
from mclc.synthesis.video.passages import passage
from mclc.synthesis.video.wings import draw_winged


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, LOOK_BACK))
def test_a_seed_fixes_a_passage_and_its_motion_is_bounded(seed, history):
    first, second = (passage(np.random.default_rng(seed), 96, lags_within(history)) for _ in range(2))
    assert first.frame.dtype == np.uint8 and first.mask.shape == first.frame.shape
    assert np.array_equal(first.mask, second.mask)
    motion = Differences(first.frame, first.past).channels()
    assert np.array_equal(motion, Differences(second.frame, second.past).channels()) and np.abs(motion).max() < 8 * 255


def test_the_transforms_of_passages_undo_their_cameras_movement():
    """Else the starter would learn from differences that no registration gives."""
    gains = []
    for seed in range(20):
        frame, _, past = passage(np.random.default_rng(seed), 96, lags_within(LOOK_BACK))
        if np.abs(past[1][2] - np.eye(3)).max() > 2:
            unregistered = [(lag, earlier, np.eye(3)) for lag, earlier, _ in past]
            gains.append(
                Differences(frame, unregistered).channels()[1].std() / Differences(frame, past).channels()[1].std()
            )
    assert len(gains) >= 3 and np.median(gains) > 1.2


def test_only_the_flying_target_of_a_clip_shows_in_its_motion():
    history = History()
    for pixels, places in clip(np.random.default_rng(0), frames=20, side=128):
        frame, (hovering, flying) = history.add(pixels), np.rint(places).astype(int)
    change = frame.motion()[3]
    assert change[flying[1], flying[0]] > 15 > abs(change[hovering[1], hovering[0]])


def test_the_grain_of_a_real_sky_is_no_ground():
    """Else the starter would learn that a spot which hovers in a noisy sky is a stone."""
    rng = np.random.default_rng(0)
    sky = rng.normal(100, 5, (96, 96)).astype(np.float32)
    ground = sky + cv2.GaussianBlur(rng.normal(0, 60, sky.shape).astype(np.float32), (0, 0), 2)
    assert (roughness(sky, noise=2) > ROUGH).mean() < 0.02 and (roughness(ground, noise=2) > ROUGH).mean() > 0.98


@given(st.integers(0, 2**32), st.floats(3, 11))
def test_the_engines_of_one_airframe_are_one_target(seed, length):
    mask = draw_hot_spots(np.random.default_rng(seed), length).mask
    assert cv2.connectedComponents(mask.astype(np.uint8))[0] == 2


@given(st.integers(0, 2**32), st.floats(2, 40))
def test_a_varied_target_is_outlined_where_it_glows(seed, length):
    glow, mask = varied_target(np.random.default_rng(seed), 64, np.full(2, 32.0), length)
    assert mask.any() and np.abs(np.argwhere(mask) - 32).max() < 0.75 * length + 6
    assert 0.99 < glow.max() < 1.31 and glow[mask].mean() > 4 * glow[~mask].mean()


@given(st.integers(0, 2**32), st.floats(6, 110), st.floats(0, 7))
def test_a_bird_is_one_target_in_every_phase_of_its_wing_beat(seed, span, phase):
    look = draw_winged(np.random.default_rng(seed), span)
    glow, mask = look(phase)
    assert cv2.connectedComponents(mask.astype(np.uint8))[0] == 2 and glow[mask].mean() > 4 * glow[~mask].mean()
    assert np.abs(look(phase + np.pi).glow - glow).max() > 0.01


def test_passages_have_flocks_giants_and_cold_targets():
    counts, sides, contrasts = [], [], []
    for seed in range(120):
        frame, mask, _ = passage(np.random.default_rng(seed), 144, lags_within(LOOK_BACK))
        count, numbers, statistics, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
        counts.append(count - 1)
        sides += statistics[1:, 2:4].max(axis=1).tolist()
        above_ground = frame.astype(int) - cv2.medianBlur(frame, 21)
        contrasts += [above_ground[numbers == number].mean() for number in range(1, count)]
    assert min(counts) == 0 and max(counts) > 30 and max(sides) > 45 and min(contrasts) < -20
