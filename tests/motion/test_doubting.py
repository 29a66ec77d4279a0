"""What becomes of a spot that the network is sure of, by how it has changed."""

import numpy as np
import pytest
from scipy.special import expit

from mclc.core.components import components
from mclc.motion.change import change_of, do_targets_move
from mclc.motion.channels import LAGS
from mclc.motion.differences import Differences
from mclc.motion.history import History
from mclc.pipeline.doubting import doubt_spots
from tests.motion.filming import SHAPE, scenery, spot

PLACE, SURE = (64, 48), np.float32(expit(2))
GROUND, SKY = scenery()[: SHAPE[0], : SHAPE[1]], np.full(SHAPE, 80.0)


def differences_of(background, glow):
    """`glow` is given the frames until the last one."""
    rng, history = np.random.default_rng(0), History()
    frames = [history.add(background + glow(ago) + rng.normal(0, 1, SHAPE)) for ago in range(50, -1, -1)]
    return frames[-1].differences()


def doubted(background, glow, outline=None, targets_move=False, confidence=SURE):
    probability = confidence * (spot(*PLACE) > 15 if outline is None else outline)
    doubt_spots(probability, differences_of(background, glow), targets_move)
    return probability


def flying(contrast=40, x=PLACE[0]):
    return lambda ago: spot(x, PLACE[1] - ago, contrast)


def standing(sigma=1.0, contrast=40):
    return lambda ago: spot(*PLACE, contrast, sigma)


@pytest.mark.parametrize("contrast", [15, 40, 150])
def test_what_flies_keeps_its_confidence_however_faint(contrast):
    assert doubted(SKY, flying(contrast), targets_move=True).max() == SURE


def test_what_wavers_by_a_pixel_is_kept_with_its_whole_outline_and_a_stone_is_not():
    wavering = doubted(GROUND, lambda ago: spot(PLACE[0] + (ago > 0), PLACE[1], 100))
    assert np.array_equal(wavering > 0.5, spot(*PLACE) > 15)
    assert doubted(GROUND, standing()).max() < 0.12


def test_in_clear_sky_a_speck_may_stand_still_unless_the_clicks_say_otherwise():
    assert doubted(SKY, standing()).max() == SURE
    assert doubted(SKY, standing(), targets_move=True, confidence=np.float32(1)).max() < 0.5
    assert doubted(SKY, standing(sigma=5), outline=spot(*PLACE, sigma=5) > 20).max() < 0.5


@pytest.mark.parametrize("background", [SKY, GROUND], ids=["sky", "ground"])
def test_where_dark_wings_have_left_there_is_no_target(background):
    def wings(ago):
        return -sum(spot(PLACE[0] + across, PLACE[1] + 48 - ago, 15) for across in range(-8, 9))

    assert doubted(background, wings).max() < 0.5


def test_nor_is_there_where_a_pan_has_cut_off_the_oldest_frame():
    rng, far = np.random.default_rng(0), np.array([[1, 0, 100.0], [0, 1, 0], [0, 0, 1]])
    frames = {ago: SKY - spot(PLACE[0], PLACE[1] + 16 - ago, 40) + rng.normal(0, 1, SHAPE) for ago in (0, *LAGS)}
    past = [(lag, frames[lag], far if lag == LAGS[-1] else np.eye(3)) for lag in LAGS]
    probability = SURE * (spot(*PLACE) > 15)
    doubt_spots(probability, Differences(frames[0], past), False)
    assert probability.max() < 0.5


@pytest.mark.parametrize("bridge", [0, 0.3])
@pytest.mark.parametrize(("contrast", "distance", "count"), [(30, 9, 1), (100, 9, 2), (30, 20, 2)])
def test_a_dim_spot_beside_a_bright_target_is_its_part(contrast, distance, count, bridge):
    engine, other = flying(150), flying(contrast, PLACE[0] + distance)
    outline = ((engine(0) > 40) | (other(0) > contrast / 4)).astype(np.float32)
    between = outline[PLACE[1], PLACE[0] : PLACE[0] + distance]
    between[:] = np.maximum(between, bridge)
    mask = doubted(SKY, lambda ago: engine(ago) + other(ago), outline) > 0.5
    assert len(components(mask)) == count and mask[PLACE[::-1]]


def test_clicked_targets_say_whether_their_kind_moves():
    (part,) = components(spot(*PLACE) > 15)
    moving, still, dark = (change_of(part, differences_of(SKY, glow)) for glow in (flying(), standing(), flying(-40)))
    assert do_targets_move([moving] * 20) is True
    assert do_targets_move([moving] * 19) is do_targets_move([]) is do_targets_move([moving] * 18 + [still] * 2) is None
    assert do_targets_move([moving] * 4 + [still]) is do_targets_move([dark] * 3) is False
