import numpy as np
import pytest

from mclc.classical import CLASSICAL
from mclc.frames.masks import write_png
from tests.helpers import blob, make_folder, mclc, refused, report, rows_of, slow

# The sum of the absolute response, its values at the two targets, the mask's pixels, and the relative tolerance.
FINGERPRINTS = {
    "TopHat": (32885, 102, 64, 5, 0),
    "WSLCM": (1695901, 103464.9, 65894.06, 5, 1e-5),
    "IPI": (9.939778, 0.5186931, 0.4152490, 3, 1e-5),
    "NRAM": (6.854528, 0.5439922, 0.3869762, 2, 1e-5),
    "PSTNN": (2865.313, 126.0503, 91.08886, 6, 1e-5),
    "MSLSTIPT": (51.58284, 0.2478518, 0.2010167, 4, 1e-3),
}
every_method = pytest.mark.parametrize("name", list(CLASSICAL))


def probe():
    y, x = np.indices((113, 134))
    k = 134 * y + x
    scene = (
        80.5 + x / 4 + 25 * np.sin(x / 17) * np.cos(y / 23) + 30 * (8 * y > 560 + x) + (31 * k**2 + 17 * k) % 10007 % 7
    )
    first, second = np.exp(-((y - 30) ** 2 + (x - 41) ** 2) / 4), np.exp(-((y - 85) ** 2 + (x - 100) ** 2) / 8)
    return np.floor(scene + 110 * first + 90 * second)


@every_method
def test_it_computes_the_published_response(name):
    *expected, pixels, tolerance = FINGERPRINTS[name]
    method, frame = CLASSICAL[name](), probe()
    response = method.response(frame)
    assert [np.abs(response).sum(), response[30, 41], response[85, 100]] == pytest.approx(expected, rel=tolerance)
    assert (method.probability(frame.astype(np.uint8)) > 0.5).sum() == pixels


@every_method
def test_tiny_flat_and_deep_frames_work(name):
    method, frame = CLASSICAL[name](), probe()[:50].astype(np.uint8)
    assert not method.probability(np.full((70, 70), 9, np.uint8)).any()
    assert np.isfinite(method.probability(np.eye(3, 5, dtype=np.uint8))).all()
    deep = method.probability(frame.astype(np.uint16) * 3 + 7000)
    assert deep.shape == frame.shape and deep[30, 41] > 0.5 and (deep > 0.5).sum() < 20


def test_they_test_and_predict_without_a_checkpoint(tmp_path):
    root = make_folder(tmp_path / "set", frames=4, masks=True)
    mclc(
        "test",
        "--model",
        "pstnn",
        "--data",
        "Folder",
        "--data.root",
        root,
        "--data.test_share",
        1,
        "--report",
        "t.json",
    )
    mclc("predict", "--model", "PSTNN", "--images", root, "--out", "out")
    mclc("score", "out", root, "--report", "s.json")
    assert report("s.json").items() <= report("t.json").items() and report("t.json")["pd"] > 0.4
    assert "only TopHat" in refused("export", "--model", "PSTNN", "--out", "a.onnx")


def test_top_hat_keeps_its_fixed_threshold_and_side(tmp_path):
    frame = blob((64, 96), [(30, 20)], radius=2.5, contrast=160)[0] // 2 + blob((64, 96), [(70, 40)], 2.5, 60)[0] // 2
    write_png(tmp_path / "a.png", frame)
    for out, options in (("peak", []), ("fixed", ["--model.threshold", 6])):
        mclc("predict", "--model", "TopHat", "--model.side", 7, *options, "--images", "a.png", "--out", out)
    assert [len(rows_of(f"{out}/detections.csv")) for out in ("peak", "fixed")] == [1, 2]


@pytest.mark.parametrize(("name", "iou", "pd"), [("TopHat", 20.72, 78.41), slow("PSTNN", 14.85, 66.13)])
def test_within_a_point_of_the_paper_on_nudt(real_data, name, iou, pd):
    mclc("test", "--model", name, "--data", "NUDT", "--report", "r.json")
    assert (100 * report("r.json")["iou"], 100 * report("r.json")["pd"]) == pytest.approx((iou, pd), abs=1)
