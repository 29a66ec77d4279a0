"""What is carried through a fixed camera's idle frames."""

import numpy as np
import pytest

from mclc.tracking.standing import Standing, stands_still
from tests.tracking.test_linking import table


def left_after(places, focus=()):
    """What stands in the next picture, after a reported target that shows no change has been in these places."""
    standing = Standing(0.5)
    for place in places:
        candidates = table([place], focus=[place[::-1]])
        standing.see(candidates, np.flatnonzero(stands_still(candidates)), np.ones(1, bool))
    return standing.completed(table([], focus=list(focus))).parts.centroids.tolist()


@pytest.mark.parametrize("speed", [1, 6, 20])
def test_a_flying_target_leaves_nothing_standing_however_little_change_it_shows(speed):
    assert left_after([(20 + speed * number, 50) for number in range(20)]) == []


def test_one_at_rest_stands_until_its_place_is_searched():
    resting = [(20 + number % 2, 50) for number in range(9)]
    assert left_after(resting) == left_after(resting, focus=[(50, 30)]) == [[20, 50]]
    assert left_after(resting, focus=[(56, 26)]) == []
