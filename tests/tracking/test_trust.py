"""When the network may not be overruled."""

import numpy as np
import pytest

from mclc.tracking.paths import EVIDENCE, PATH_FEATURES, TRAVEL, TRAVEL_ON_SENSOR
from mclc.tracking.trust import Trust


@pytest.mark.parametrize(
    ("logit", "over_ground", "on_sensor", "is_earned"),
    [(2, 1, 80, True), (2, 80, 1, True), (2, 80, 80, False), (0, 1, 1, False)],
    ids=["it hovers in a pan", "the camera follows it", "it flies by", "the network is unsure"],
)
def test_only_a_sure_target_that_stays_put_earns_it(logit, over_ground, on_sensor, is_earned):
    trust, path = Trust(), np.zeros(PATH_FEATURES)
    path[[EVIDENCE, TRAVEL, TRAVEL_ON_SENSOR]] = np.arcsinh([20, 2 * over_ground, 2 * on_sensor])
    for _ in range(20):
        trust.add(logit, path)
    assert trust.is_earned == is_earned
