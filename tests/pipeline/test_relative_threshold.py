"""Spots in a still, judged against the frame's surest."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from mclc import load_detector
from mclc.frames.masks import write_png
from mclc.pipeline.onnx import export
from mclc.pipeline.relative_threshold import STEPS, without_weak_spots
from tests.helpers import BRIEFLY, blob, checkpoint_in, mclc


def with_spots(*peaks):
    """Each has a rim that only just counts."""
    logits = torch.full((1, 1, 40, 100), -9.0)
    for number, peak in enumerate(peaks):
        logits[..., 15:26, 10 + 30 * number : 21 + 30 * number] = 0.1
        logits[..., 20, 15 + 30 * number] = peak
    return logits


def test_a_weak_spot_goes_whole_and_the_others_keep_their_outlines():
    assert torch.equal(without_weak_spots(with_spots(20, 5.5, 4.5), 0.25) > 0, with_spots(20, 5.5) > 0)


def test_a_weak_spot_stays_if_only_another_frame_has_a_surer_one():
    frames = torch.cat([with_spots(20), with_spots(1)])
    assert torch.equal(without_weak_spots(frames, 0.25) > 0, frames > 0)


def test_a_frame_without_a_detection_is_left_alone():
    assert torch.equal(without_weak_spots(with_spots(3) - 5, 0.25), with_spots(3) - 5)


@given(st.integers(1, 50), st.integers(1, 50), st.floats(0, 0.99), st.integers(0, 1000))
def test_no_logit_rises_and_a_peak_reaches_equally_far_each_way(height, width, share, seed):
    logits = np.random.default_rng(seed).standard_cauchy((height, width))
    peaks = ndimage.maximum_filter(logits, 2 * sum(STEPS) + 1, mode="nearest")
    expected = np.minimum(logits, peaks - share * max(logits.max(), 0))
    assert np.allclose(without_weak_spots(torch.from_numpy(logits)[None, None], share)[0, 0], expected)


def test_a_detector_and_its_graph_in_opencv_drop_the_fainter_of_two_spots(tmp_path):
    frame = blob((96, 160), [(30, 40)], radius=2)[0].astype(np.float32)
    frame[58:63, 118:123] += 40 * np.outer(np.hanning(5), np.hanning(5))
    plain = load_detector("starter", "cpu")
    strict = replace(plain, preprocessing=replace(plain.preprocessing, relative_threshold=0.9, motion=False))
    assert [len(detector(frame).detections) for detector in (plain, strict)] == [2, 1]
    export(strict, tmp_path / "a.onnx", (96, 160))
    network = cv2.dnn.readNetFromONNX(str(tmp_path / "a.onnx"))
    network.setInput(frame[None, None])
    assert np.allclose(network.forward()[0, 0], strict(frame).probability, atol=2e-3)


def test_the_share_falls_with_the_mean_number_of_targets_and_empty_frames_do_not_count(tmp_path):
    centres, rows = [(15, 15), (45, 15), (15, 45), (45, 45)], ["image,x,y"]
    for number in range(4):
        write_png(tmp_path / "swarm" / f"full{number}.png", blob(centres=centres, contrast=80 + number)[0])
        rows += [f"full{number}.png,{x},{y}" for x, y in centres]
    for number in range(8):
        write_png(
            tmp_path / "swarm" / f"empty{number}.png",
            np.random.default_rng(number).integers(60, 70, (64, 64), np.uint8),
        )
        rows += [f"empty{number}.png,,"]
    (tmp_path / "swarm" / "points.csv").write_text("\n".join(rows))
    mclc("fit", "swarm", *BRIEFLY, "--detector.relative_threshold", 0.4, "--trainer.default_root_dir", "runs")
    assert load_detector(checkpoint_in("runs")).preprocessing.relative_threshold == pytest.approx(0.4 * 1.5 / 4)


@pytest.mark.parametrize("option", ["--model.caution=2", "--detector.relative_threshold=0"])
def test_the_caution_stays_if_it_is_given_or_nothing_takes_its_place(folder, option):
    mclc("fit", folder, *BRIEFLY, "--trainer.max_steps", 1, option)
    assert load_detector(checkpoint_in()).network.backbone.caution == 2


@pytest.mark.parametrize(
    ("first", "second"),
    [(["--model.caution=2"], []), ([], ["--detector.relative_threshold=0"])],
    ids=["a chosen caution is inherited", "the caution comes back when the rule goes"],
)
def test_the_caution_of_a_run_that_starts_from_another(folder, first, second):
    briefest = *BRIEFLY, "--trainer.max_steps", 1
    mclc("fit", folder, *briefest, *first, "--trainer.default_root_dir", "first")
    mclc("fit", folder, *briefest, *second, "--init", checkpoint_in("first"))
    assert load_detector(checkpoint_in()).network.backbone.caution == 2
