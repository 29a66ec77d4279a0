"""The compiled loops, against plain statements of what they compute."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from mclc.motion.cells import cells_of
from mclc.motion.levelling import level
from mclc.motion.lines import flights
from mclc.motion.registration import overlap
from mclc.motion.resampling import rough_warp

SIDES = st.integers(3, 90)
TURNS = st.sampled_from([0.0, 1e-9, -1e-9]) | st.floats(-0.015, 0.015)
SHIFTS = st.integers(-5, 5) | st.floats(-100, 100)


@settings(max_examples=300, deadline=None)
@given(SIDES, SIDES, st.tuples(TURNS, TURNS, TURNS, TURNS), SHIFTS, SHIFTS, st.booleans())
def test_a_rough_warp_is_linear_wherever_the_frames_overlap(height, width, turns, across, down, has_blind):
    values = 100 + np.random.default_rng(0).random((height, width), np.float32)
    transform = np.array([[1 + turns[0], turns[1], across], [turns[2], 1 + turns[3], down], [0, 0, 1]])
    rows, columns = np.indices(values.shape)
    x, y, _ = np.tensordot(transform, [columns, rows, np.ones_like(rows)], 1)
    expected = ndimage.map_coordinates(values, [y, x], order=1, mode="nearest")
    seen = overlap(values.shape, transform, np.zeros(values.shape, bool) if has_blind else None)
    assert np.allclose(rough_warp(values, transform)[seen], expected[seen], atol=0.05)


@settings(deadline=None)
@given(SIDES, SIDES)
def test_cells_sum_up_their_own_pixels(height, width):
    values = np.random.default_rng(0).normal(size=(height, width))
    blocks = values[: height // 4 * 4, : width // 4 * 4].reshape(height // 4, 4, width // 4, 4)
    expected = blocks.max(axis=(1, 3)), np.abs(blocks).max(axis=(1, 3)), np.abs(blocks).mean(axis=(1, 3))
    assert np.allclose(cells_of(values), expected, atol=1e-5)


def test_levelling_leaves_a_target_and_neither_stripes_nor_an_offset_nor_what_is_unseen():
    rng, seen = np.random.default_rng(0), np.ones((130, 171), np.uint8)
    difference = np.float32(30 + rng.normal(size=171) + rng.normal(size=(130, 1)))
    difference[60, 80] += 20
    difference[:, :9], seen[:, :9] = 1000, 0
    level(difference, seen, np.full_like(difference, 7))
    assert (difference[:, :9] == 7).all() and difference[60, 80] == pytest.approx(20, abs=1)
    assert np.count_nonzero(np.abs(difference[:, 9:]) > 1) == 1


def among_noise(seed, *flying):
    """Nine frames' changes. Each flight gives its place at an age, or None, and comes third or later in its frame."""
    places = np.random.default_rng(seed).integers(0, 256, (9, 20, 2)) * 2.0
    for rank, place_at in enumerate(flying, 2):
        for age in range(9):
            places[age, rank] = place_at(age) or places[age, rank]
    return flights(places, 512**2)


@pytest.mark.parametrize("speed", [1.5, 8, 30])
@pytest.mark.parametrize("unseen", [(), (0, 1), (1, 3, 4, 6), (4, 5, 6, 7, 8)])
def test_a_flight_is_found_once_where_it_is_now_though_frames_lack_it(speed, unseen):
    found = among_noise(0, lambda age: None if age in unseen else (200 - age * speed / 3, 400 - age * speed))
    assert found == pytest.approx(np.array([[200, 400]]))


def test_two_flights_that_have_crossed_are_both_found():
    found = among_noise(0, lambda age: (200, 400 - 8 * age), lambda age: (232 - 8 * age, 368))
    assert sorted(found.round().tolist()) == [[200, 400], [232, 368]]


def test_noise_and_what_is_held_in_place_seldom_line_up():
    assert sum(len(among_noise(seed, lambda age: (50, 50))) for seed in range(300)) < 30
