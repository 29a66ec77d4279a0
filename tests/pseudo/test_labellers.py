import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from mclc import Click, UserError, clicks_to_mask
from mclc.labels.from_masks import clicks_from_mask, deviate
from mclc.pseudo import LABELLERS, crf
from mclc.pseudo.labeller import union
from mclc.pseudo.learned import SHIPPED_WEIGHTS, Learned
from mclc.pseudo.learned.style import adapt
from mclc.pseudo.learned.training import train_from_scratch
from mclc.pseudo.learned.weights import load_network, save_network
from mclc.pseudo.mclc import MCLC
from mclc.synthesis.scenes import scene
from tests.helpers import blob, iou

GROWERS = {name: LABELLERS[name]() for name in LABELLERS if name not in ("Full", "Saliency", "ClickOnly")}
every_labeller = pytest.mark.parametrize("name", GROWERS)
good_labellers = pytest.mark.parametrize("name", ["MCLC", "Learned"])


@pytest.mark.parametrize("name", sorted(GROWERS.keys() - {"Point"}))
@pytest.mark.parametrize("size", ["spot", None])
def test_a_plain_target_is_found(name, size):
    pixels, mask = blob()
    assert iou(clicks_to_mask(pixels, [(30, 20, size)], name), mask) > 0.6


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "plain"},
        {"noise": "pepper"},
        {"noise": "gaussian", "strength": 0.02},
        {"clustering": "kmeans", "trials": 20},
        {"refine": "threshold"},
        {"trials": 300, "tolerance": 0.05},
    ],
)
def test_each_variant_finds_it_too(options):
    pixels, mask = blob()
    assert iou(clicks_to_mask(pixels, [(30, 20, "spot")], **options), mask) > 0.6


@pytest.mark.parametrize("engine", ["compiled", "plain"])
def test_stopping_early_is_running_fewer_trials(engine):
    def tpm(**options):
        return MCLC(engine=engine, **options).targets(blob(contrast=20)[0], [Click(30, 20, "spot")])[0].probability

    assert np.array_equal(tpm(trials=999, tolerance=1.0), tpm(trials=32))
    assert not np.array_equal(tpm(trials=48), tpm(trials=32))


@every_labeller
@given(data=st.data())
def test_any_click_on_any_frame_gives_a_pixel_and_no_silent_flood(name, data):
    height, width = data.draw(st.integers(1, 30)), data.draw(st.integers(1, 30))
    x, y = (data.draw(st.sampled_from([0, side // 2, side - 1])) for side in (width, height))
    levels = data.draw(st.sampled_from([(0, 1), (255, 256), (100, 103), (0, 256)]))
    pixels = (
        np.random.default_rng(height)
        .integers(*levels, (height, width))
        .astype(data.draw(st.sampled_from(["u1", "u2", "f4"])))
    )
    (target,) = GROWERS[name].targets(pixels, [Click(x, y, data.draw(st.sampled_from([None, "point", "extended"])))])
    assert target.mask.any() and np.isfinite(target.probability).all()
    assert target.mask.mean() <= 0.5 or target.doubts


@every_labeller
def test_a_flat_window_gives_the_clicked_pixel_and_a_doubt(name):
    (target,) = GROWERS[name].targets(np.full((60, 60), 255, np.uint8), [Click(30, 30, "spot")])
    assert (target.mask.sum(), target.doubts) == (1, ("flat window",))


def test_a_speck_of_noise_is_doubtful_and_a_lone_bright_pixel_is_not():
    pixels = np.random.default_rng(0).normal(100, 2, (200, 200))
    on_noise = [Click(x, y) for x in range(20, 200, 20) for y in range(20, 200, 20)]
    assert np.mean([bool(target.doubts) for target in Learned().targets(pixels, on_noise)]) > 0.85
    pixels[100, 100] = 112
    assert not Learned().targets(pixels, [Click(100, 100)])[0].doubts


def test_a_click_on_background_and_a_target_larger_than_the_window_are_doubtful():
    good, missed = MCLC().targets(blob()[0], [Click(30, 20, "spot"), Click(45, 50, "spot")])
    assert missed.doubts and not good.doubts
    assert MCLC().targets(blob(radius=15)[0], [Click(30, 20, "point")])[0].doubts


@good_labellers
@pytest.mark.parametrize("centres", [[(0, 0)], [(63, 30)], [(30, 20), (36, 20)], [(30, 20), (39, 22)]], ids=str)
def test_corners_borders_and_close_neighbours(name, centres):
    pixels, mask = blob(centres=centres)
    assert iou(clicks_to_mask(pixels, centres, name), mask) > 0.5


@good_labellers
@pytest.mark.parametrize(("radius", "contrast"), [(9, 120), (3, -120)])
def test_large_and_dark_targets_need_no_size_class(name, radius, contrast):
    pixels, mask = blob(radius=radius, contrast=contrast)
    assert iou(clicks_to_mask(pixels, [(30, 20)], name), mask) > 0.6


def test_learned_steps_back_for_a_target_wider_than_its_window():
    pixels, mask = blob((200, 200), [(100, 100)], radius=27)
    assert iou(clicks_to_mask(pixels, [(100, 100)], "Learned"), mask) > 0.8


@good_labellers
def test_deep_frames_give_the_masks_of_their_8_bit_rendering(name):
    pixels, mask = scene(np.random.default_rng(1), 144, 144, 20)
    deep = (pixels * 1.5 + 7000).astype(np.uint16)
    hot = deep.copy()
    hot[0, 0] = 65535
    rendering = np.rint((deep - deep.min()) / np.ptp(deep) * 255).astype(np.uint8)
    expected = clicks_to_mask(rendering, clicks := clicks_from_mask(mask), name)
    for frame in (deep, hot, deep / 1e4):
        assert iou(clicks_to_mask(frame, clicks, name), expected) > 0.9
    assert np.array_equal(clicks_to_mask(255 - rendering, clicks, name, black_hot=True), expected)


@every_labeller
def test_order_and_threads_change_no_mask(name):
    pixels, mask = scene(np.random.default_rng(2), 120, 120, 12)
    clicks, labeller = clicks_from_mask(mask), GROWERS[name]
    expected = union(labeller.targets(pixels, clicks), mask.shape)
    torch.set_num_threads(2)
    try:
        assert np.array_equal(
            union(labeller.label_frames([(pixels, clicks[::-1])], threads=3)[0], mask.shape), expected
        )
    finally:
        torch.set_num_threads(1)


@good_labellers
def test_a_box_clips_and_further_points_are_kept(name):
    pixels, mask = blob(radius=5)
    boxed = clicks_to_mask(pixels, [Click.from_box((28, 18, 32, 22))], name)
    assert boxed.sum() == boxed[18:23, 28:33].sum() > 20
    for annotation in ("multipoint", "scribble"):
        (click,) = clicks_from_mask(mask, annotation)
        grown = clicks_to_mask(pixels, [click], name)
        assert len(click.points) >= 4 and all(mask[y, x] and grown[y, x] for x, y in click.points)


@given(st.integers(0, 999), st.integers(0, 5))
def test_a_click_deviates_by_the_distance_and_stays_in_the_frame(seed, distance):
    moved = deviate(Click(20, 20), distance, (40, 40), np.random.default_rng(seed))
    assert abs(np.hypot(moved.x - 20, moved.y - 20) - distance) < 0.71
    assert not deviate(replace(moved, x=0, y=39), distance, (40, 40), np.random.default_rng(seed)).fault((40, 40))


def test_bad_clicks_are_refused():
    with pytest.raises(UserError, match=r"(?s)2 problems.*x=64.*'huge'"):
        clicks_to_mask(blob()[0], [(64, 0), (1, 1, "huge")])


def test_a_few_loose_masks_teach_a_loose_style(tmp_path):
    scenes = [scene(np.random.default_rng(seed), 96, 96, 3) for seed in range(10)]
    loose = [(pixels, ndimage.binary_dilation(mask)) for pixels, mask in scenes]
    save_network(adapt(load_network(SHIPPED_WEIGHTS), loose[:5], steps=40).network, tmp_path / "style.pt")

    def score(labeller):
        return np.mean([iou(union(labeller.targets(p, clicks_from_mask(m)), m.shape), m) for p, m in loose[5:]])

    assert score(Learned(str(tmp_path / "style.pt"))) > score(Learned()) + 0.1
    assert Learned(str(tmp_path / "style.pt")).identity() != Learned().identity()


def test_the_shipped_weights_are_small_and_their_training_is_seeded():
    assert SHIPPED_WEIGHTS.stat().st_size < 2_000_000
    first, again, other = (train_from_scratch(3, seed, examples=8).output.weight for seed in (0, 0, 1))
    assert torch.equal(first, again) and not torch.equal(first, other)


@pytest.mark.parametrize("labeller", [LABELLERS["Point"](), LABELLERS["MCLC"](engine="plain", trials=10)])
def test_without_pydensecrf_our_own_crf_serves_and_the_cache_knows(labeller, monkeypatch):
    frame = blob()[0]
    monkeypatch.setattr(crf, "has_pydensecrf", lambda: True)
    keys = labeller.identity(), LABELLERS["MCLC"]().identity()
    monkeypatch.setattr(crf, "has_pydensecrf", lambda: False)
    monkeypatch.setitem(sys.modules, "pydensecrf.densecrf", None)
    assert labeller.targets(frame, [Click(30, 20)])[0].mask.any()
    assert labeller.identity() != keys[0] and LABELLERS["MCLC"]().identity() == keys[1]


def test_masks_in_the_style_that_it_has_already_leave_the_weights_alone():
    network, scenes = (
        load_network(SHIPPED_WEIGHTS),
        [scene(np.random.default_rng(seed), 96, 96, 1) for seed in range(5)],
    )
    adapted = adapt(network, scenes, steps=40)
    assert adapted.network is network and not adapted.is_better and adapted.before > 0.6
