import warnings
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from mclc import load_detector, motion_input
from mclc.classical.tophat import TopHat
from mclc.errors import DataWarning
from mclc.frames.masks import write_mask
from mclc.models import BACKBONES
from mclc.models.network import Network
from mclc.pipeline.classical import ClassicalPredictor
from mclc.pipeline.network import NetworkPredictor, on_device
from mclc.pipeline.onnx import export
from mclc.pipeline.preprocessing import Preprocessing
from mclc.pipeline.runtime import OnnxPredictor
from mclc.pipeline.tiling import tiled
from mclc.pipeline.units import UnitWatch
from mclc.synthesis.scenes import scene
from tests.helpers import BRIEFLY, blob, checkpoint_in, mclc, report, slow
from tests.motion.filming import SHAPE, film, spot


@given(st.integers(1, 700), st.integers(1, 700), st.integers(64, 300))
def test_tiles_cover_the_frame_and_blend_to_what_they_agree_on(height, width, tile):
    values = np.random.default_rng(0).random((height, width), dtype=np.float32)

    def predict(*place):
        assert max(values[place].shape) <= tile
        return values[place]

    assert np.allclose(tiled(values.shape, predict, tile), values, atol=1e-6)


def test_no_target_is_doubled_or_lost_at_a_seam(trained):
    centres = [(x, 10 + 14 * (x // 3 % 20)) for x in range(10, 290, 3)]
    frame, detector = blob((300, 300), [(x, y) for x, y in centres if x % 2], radius=2)[0], load_detector(trained)
    whole = detector(frame).detections
    detector.tile = 128
    in_tiles = detector(frame).detections
    assert len(whole) == len(in_tiles) == 47
    assert all(min(np.hypot(a.x - b.x, a.y - b.y) for b in whole) < 1 for a in in_tiles)


def test_a_detector_works_on_other_depths_and_polarity(trained):
    frame = blob((80, 90), radius=2)[0]
    deep = frame.astype(np.uint16) * 2 + 7000
    for found in (
        load_detector(trained)(np.dstack([frame] * 3)),
        load_detector(trained)(deep),
        load_detector(trained, black_hot=True)(~frame),
    ):
        best = max(found.detections, key=lambda each: each.area)
        assert (best.x, best.y) == pytest.approx((30, 20), abs=1) and found.mask.shape == (80, 90)


def test_a_narrow_deep_range_is_not_crushed_even_by_a_hot_pixel():
    frame = blob()[0]
    deep = frame.astype(np.uint16) + 30000
    spoilt = deep.copy()
    spoilt[0, 0] = 65535
    inputs = [Preprocessing(Preprocessing.measure([each]))(each) for each in (frame, deep, spoilt)]
    assert torch.allclose(inputs[0], inputs[1], atol=1e-3)
    assert inputs[2][0, 0, 20, 30] - inputs[2][0, 0, 50, 50] > 4


def run_onnx(path, frame):
    session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])
    return session.run(["probability"], {"frames": frame.astype(np.float32)[None, None]})[0][0, 0]


def agrees_with_its_export(predictor, path):
    export(predictor, path)
    for shape in ((45, 131), (96, 80)):
        frame = blob(shape)[0].astype(np.uint16) + 7000
        frame[3, 3] += 9000 * (shape[0] == 96)  # a hot pixel
        expected = predictor(frame).probability
        assert np.abs(run_onnx(path, frame) - expected).max() < 0.01 * np.ptp(expected)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) if name in ("ACM", "Glint", "ResUnet") else slow(name, {}) for name in BACKBONES),
        ("Glint", {"black_hot": True, "resize": 64}),
    ],
)
def test_the_export_agrees_with_pytorch_at_any_size(tmp_path, name, options):
    torch.manual_seed(0)
    network = Network(BACKBONES[name](), output_bias=-1)
    with torch.no_grad():
        for _ in range(8):  # without fitting statistics an untrained network gives a constant
            network(torch.randn(2, 1, 48, 48))
    preprocessing = Preprocessing(by_range=True, **options) if name == "Glint" else Preprocessing({"uint16": 9.0})
    agrees_with_its_export(on_device(network, preprocessing, "cpu"), tmp_path / "a.onnx")


@pytest.mark.parametrize("threshold", [None, 1.5])
def test_top_hat_exports_too(tmp_path, threshold):
    agrees_with_its_export(ClassicalPredictor(TopHat(side=9, threshold=threshold)), tmp_path / "a.onnx")


@pytest.mark.parametrize(
    ("convert", "evidence"),
    [
        (lambda frame: frame.astype(np.uint16) * 257, "they are uint16"),
        (lambda frame: frame / 255, "they are float64"),
        (lambda frame: frame // 64, "times the contrast"),
    ],
)
def test_frames_in_other_units_get_a_warning(trained, convert, evidence):
    detector, frame = load_detector(trained), blob()[0]
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        detector(frame)
    with pytest.warns(DataWarning, match=f"not to be in the training units: .*{evidence}"):
        [detector(convert(frame)) for _ in range(8)]


def test_a_flat_frame_is_in_other_units_only_when_no_ordinary_one_came_before():
    frame = np.random.default_rng(0).normal(0, 30, (32, 32))
    watch = UnitWatch({"float64": 30})
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        for pixels in (frame, frame / 255, frame):
            watch.see(pixels)
    with pytest.warns(DataWarning, match="one has 0.003"):
        UnitWatch({"float64": 30}).see(frame / 255)
    with pytest.warns(DataWarning, match="one has 2"):
        watch.see(frame * 255)


@pytest.mark.parametrize("option", [["--engine", "onnx"], ["--precision", "bfloat16"]])
def test_the_faster_options_give_all_but_the_same_masks(option):
    np.save("clip.npy", [scene(np.random.default_rng(seed), 96, 120, 4)[0] for seed in range(8)])
    for out, flags in (("plain", []), ("fast", option)):
        mclc("predict", "--ckpt_path", "starter", "--images", "clip.npy", "--out", out, "--masks=true", *flags)
    mclc("score", "fast", "plain", "--report", "r.json")
    assert report("r.json")["iou"] > 0.97


def test_a_cached_graph_is_not_taken_for_the_same_weights_with_another_setting():
    frame = blob()[0]
    for shift in (0.0, 3.0):
        network = Network(Shifted(shift))
        plain, fast = (
            kind(network, Preprocessing(), torch.device("cpu")) for kind in (NetworkPredictor, OnnxPredictor)
        )
        assert np.allclose(fast(frame).probability, plain(frame).probability, atol=1e-5)


def test_another_version_of_mclc_exports_its_own_graph(cache, monkeypatch):
    for version in ("1.0", "1.0", "1.1"):
        monkeypatch.setattr("mclc.pipeline.runtime.version", lambda _, version=version: version)
        OnnxPredictor(Network(Shifted(0.0)), Preprocessing(), torch.device("cpu"))(blob()[0])
    assert len(list(cache.glob("graphs-*/*.onnx"))) == 2


class Shifted(torch.nn.Module):
    def __init__(self, shift):
        super().__init__()
        self.shift = shift

    def forward(self, image):
        return image + self.shift


@pytest.mark.parametrize("tta", [False, True])
def test_the_size_of_the_pieces_changes_nothing(tta):
    detector, sides = load_detector("starter-stills", "cpu"), []
    detector.settings = replace(detector.settings, tta=tta)
    frame = scene(np.random.default_rng(0), 120, 900, targets=12)[0]
    whole = detector(frame)
    detector.piece = 100
    detector.network.register_forward_hook(lambda network, images, logits: sides.append(logits.shape[-1]))
    assert len(whole.detections) > 8 and np.allclose(detector(frame).probability, whole.probability, atol=1e-4)
    assert max(sides) < 700


def test_a_bright_target_does_not_hide_a_clear_one(folder):
    mclc("fit", folder, *BRIEFLY)
    detector, rng = load_detector(checkpoint_in()), np.random.default_rng(0)
    sky = 60 + spot(20, 40, 60, 1.2) + rng.normal(0, 1.5, SHAPE)
    frames = [np.hstack([sky, 60 + spot(100, 40, glare, 2) + rng.normal(0, 1.5, SHAPE)]) for glare in (0, 190)]
    assert [sorted(round(found.x) for found in detector(frame).detections) for frame in frames] == [[20], [20, 228]]


def test_export_from_a_checkpoint(trained):
    mclc("export", "--ckpt_path", trained, "--out", "a.onnx")
    assert np.allclose(run_onnx("a.onnx", blob()[0]), load_detector(trained)(blob()[0]).probability, atol=1e-3)


@pytest.mark.parametrize("motion", [False, True])
def test_a_graph_of_one_size_runs_in_opencv(motion):
    ignored = np.zeros((96, 128), bool)
    ignored[80:, :30] = True
    write_mask(Path("text.png"), ignored)
    mclc(
        "export",
        "--ckpt_path",
        "starter",
        "--size",
        "128x96",
        "--out",
        "a.onnx",
        "--ignore",
        "text.png",
        "--motion",
        motion,
    )
    clip = film(8, target=lambda number: (20 + 3 * number, 40)) if motion else [blob((96, 128))[0]]
    *_, channels = motion_input(clip)
    *_, expected = load_detector("starter", ignore="text.png").predict(clip)
    network = cv2.dnn.readNetFromONNX("a.onnx")
    network.setInput(channels[None, : None if motion else 1])
    assert np.array_equal(network.forward()[0, 0] > 0.5, expected.mask) and expected.mask.any()
    not_in_opencv_4 = {"And", "Or", "Not", "TopK", "CumSum", "GatherElements", "Shape"}
    assert not {node.op_type for node in onnx.load("a.onnx").graph.node} & not_in_opencv_4
