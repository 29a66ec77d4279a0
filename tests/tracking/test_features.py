"""What is measured of a candidate."""

import numpy as np
import pytest

from mclc.core.components import Components
from mclc.motion.history import Frame
from mclc.tracking.features import measure
from mclc.tracking.verifier import columns_of, looks_of
from tests.motion.filming import spot


def test_a_tail_is_joined_to_its_engine_and_a_neighbour_is_not():
    pair = spot(40, 40, 120, 1.2) + spot(50, 40, 40, 1.2)
    boom = np.zeros_like(pair)
    boom[40, 43:49] = 20
    bridges = []
    for pixels in (pair, pair + boom):
        parts = Components.of(pair > 35)
        bridges.append(measure(Frame.still(80 + pixels), parts, np.full(2, 5.0))["bridge"][1])
    assert bridges == pytest.approx([0, 0.5], abs=0.1)


def test_a_pair_of_hot_pixels_spills_nothing_to_its_corners_and_a_blurred_speck_does():
    pixels = spot(30, 30, 100, 0.8)
    pixels[60:62, 60] = 100
    features = measure(Frame.still(80 + pixels), Components.of(pixels > 90), np.full(2, 5.0))
    assert features["spill"][:, 2] == pytest.approx([np.exp(-1 / 0.8**2), 0], abs=0.01)
    assert np.array_equal(looks_of(features)[:, columns_of("spill")], features["spill"])
