import numpy as np
import py_irstd_metrics as oracle
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from torchmetrics import MetricCollection

from mclc import F1, Fa, IoU, NIoU, Pd, PdFaCurve, PixelF1, Precision, Recall
from mclc.core import components
from mclc.datasets.public import NUAA
from mclc.metrics.counting import Counts, count, count_against_clicks
from mclc.metrics.evidence import suggest_threshold


def random_pairs(seed, frames=5):
    rng = np.random.default_rng(seed)
    for _ in range(frames):
        true = ndimage.binary_dilation(rng.random(rng.integers(20, 50, 2)) < 0.008, iterations=int(rng.integers(1, 3)))
        true[3, 3] = True
        yield np.roll(true, rng.integers(-3, 4, 2), (0, 1)) ^ (rng.random(true.shape) < 0.01), true


def ours(batches):
    metrics = MetricCollection({"iou": IoU(), "niou": NIoU(), "pd": Pd(), "fa": Fa(), "pixel_f1": PixelF1()})
    for predicted, true, *sizes in batches:
        metrics.update(torch.tensor(predicted), torch.tensor(true), *sizes)
    return {name: value.item() for name, value in metrics.compute().items()}


def theirs(pairs):
    detection = oracle.ProbabilityDetectionAndFalseAlarmRate(num_bins=1, distance_threshold=3)
    handlers = {
        name: oracle.IoUHandler(with_dynamic=False, with_binary=True, sample_based=name == "niou")
        for name in ("iou", "niou")
    }
    handlers["pixel_f1"] = oracle.FmeasureHandler(with_dynamic=False, with_binary=True, sample_based=False, beta=1)
    overlap = oracle.CMMetrics(num_bins=1, threshold=0.5, metric_handlers=handlers)
    for predicted, true in pairs:
        detection.update(predicted.astype(float), true)
        overlap.update(predicted.astype(float), true)
    found = detection.get()
    return {name: float(value["binary"]) for name, value in overlap.get().items()} | {
        "pd": found["probability_detection"].item(),
        "fa": found["false_alarm"].item(),
    }


@given(st.integers(0, 10**6))
def test_equal_to_pyirstdmetrics_on_random_masks(seed):
    pairs = list(random_pairs(seed))
    assert ours(pairs) == pytest.approx(theirs(pairs), abs=1e-7)


def test_equal_to_pyirstdmetrics_on_real_masks(real_data):
    nuaa, rng = NUAA(), np.random.default_rng(0)
    masks = [nuaa.true_mask(id_, nuaa.frame(id_).shape) for id_ in nuaa.ids("train")]
    pairs = [(np.roll(mask, rng.integers(-3, 4, 2), (0, 1)) | (rng.random(mask.shape) < 1e-4), mask) for mask in masks]
    assert ours(pairs) == pytest.approx(theirs(pairs), abs=1e-7)


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_batch_size_and_padding_change_nothing(seed, size):
    pairs = list(random_pairs(seed))
    padded = np.array(
        [
            [np.pad(each, [(0, 50 - side) for side in each.shape], constant_values=True) for each in pair]
            for pair in pairs
        ]
    )
    sizes = [true.shape for _, true in pairs]
    assert ours(
        (padded[i : i + size, :1], padded[i : i + size, 1:], sizes[i : i + size]) for i in range(0, 5, size)
    ) == ours(pairs)


def test_false_components_count_even_with_the_area_of_a_matched_one():
    predicted, true = np.zeros((2, 20, 20), bool)
    predicted[[2, 10, 18], :5] = true[2, :5] = True
    assert (count(predicted, true).detected, count(predicted, true).false_pixels) == (1, 10)


@pytest.mark.parametrize(("offset", "detected"), [((2, 2), 1), ((3, 0), 0)])
def test_a_match_is_less_than_three_pixels_away(offset, detected):
    true = np.zeros((9, 9), bool)
    true[2, 2] = True
    assert count(np.roll(true, offset, (0, 1)), true).detected == detected


def test_a_click_off_the_centre_of_a_large_target_is_detected():
    predicted, clicked = np.zeros((2, 30, 30), bool)
    predicted[:12, :12] = predicted[20, 20] = clicked[1, 1] = clicked[28, 2] = True
    counts = count_against_clicks(predicted, clicked)
    assert (counts.targets, counts.detected, counts.false_alarms) == (2, 1, 1)


def test_the_curve_and_empty_frames():
    probability, true = torch.zeros(2, 2, 10, 10)
    probability[0, 1, 1], probability[0, 8, 8], true[0, 1, 1] = 0.7, 0.3, 1
    pd, fa, _ = PdFaCurve((0.2, 0.5, 0.8))(probability, true)
    assert (pd.tolist(), fa.tolist()) == ([1, 1, 0], [1 / 200, 0, 0])
    assert NIoU()(probability, true) == 1


def test_logits_are_refused():
    with pytest.raises(ValueError, match="sigmoid"):
        IoU().update(torch.full((4, 4), -3.0), torch.zeros(4, 4))


@pytest.mark.parametrize(("side", "area", "detected"), [(64, 9, 0), (25, 9, 0), (25, 300, 1), (9, 9, 1)])
def test_a_component_far_larger_than_the_clicked_target_is_no_match(side, area, detected):
    predicted, clicked = np.zeros((64, 64), bool), np.zeros((64, 64))
    predicted[:side, :side], clicked[side // 2, side // 2] = True, area
    counts = count_against_clicks(predicted, clicked)
    assert (counts.detected, counts.false_pixels) == (detected, 0 if detected else side**2)


def test_an_ignored_region_excuses_what_lies_mostly_in_it_but_not_a_flood():
    predicted, true, ignored = np.zeros((3, 20, 20), bool)
    ignored[:, :10] = predicted[2, 5:12] = predicted[8, 9:14] = predicted[15, 15] = true[15, 15] = True
    counts = count(predicted, true, ignored)
    assert (counts.false_alarms, counts.false_pixels, counts.pixels, counts.union) == (1, 4, 200, 7)


def test_precision_recall_and_f1_count_targets():
    predicted, true = torch.zeros(2, 30, 30)
    true[[2, 10, 20], 2] = predicted[[2, 10], 2] = predicted[[2, 10, 20], 20] = 1
    assert [metric()(predicted, true).item() for metric in (Precision, Recall, F1)] == pytest.approx(
        [2 / 5, 2 / 3, 1 / 2]
    )


def test_a_threshold_is_suggested_only_for_a_gain_beyond_chance():
    def curve(targets, *false_alarms):
        return {
            cut: Counts(targets=targets, detected=targets, false_alarms=n)
            for cut, n in zip((0.5, 0.7, 0.9), false_alarms, strict=True)
        }

    assert suggest_threshold(curve(50, 5, 4, 4)) == 0.5
    assert suggest_threshold(curve(50, 30, 5, 4)) == 0.7
    assert suggest_threshold(curve(9, 30, 5, 4)) is None


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (33, 47), (700, 900)])
@pytest.mark.parametrize("share", [0, 0.05, 0.4, 1])
def test_parts_are_numbered_as_scipy_numbers_them(shape, share):
    mask = share > np.random.default_rng(0).random(shape).T
    (parts, found), (expected, expected_count) = components.label(mask), ndimage.label(mask, np.ones((3, 3)))
    assert np.array_equal(parts, expected) and found == expected_count
    table = components.Components.of(mask)
    assert np.array_equal(table.pick(expected), table.numbers + 1) and table.areas.sum() == mask.sum()
