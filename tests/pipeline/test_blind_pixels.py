"""Pixels that are no measurement neither hide a target nor become one."""

from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from mclc import load_detector, motion_input
from mclc.datamodules.base import DataModule
from mclc.frames.faults import may_be_faulty, sound_pixels, without_glare
from mclc.frames.layouts.discovery import frames_in
from mclc.frames.masks import write_mask, write_png
from mclc.frames.pictures import as_picture
from mclc.pipeline.onnx import export
from mclc.synthesis.scenes import scene
from tests.helpers import BRIEFLY, blob, checkpoint_in, mclc, refused, rows_of
from tests.motion.filming import film

CLEAN = blob((64, 96), [(50, 30)], radius=1.5)[0].astype(np.uint16) * 3 + 7800
WORDS = np.random.default_rng(0).integers(2**16, size=(2, 96)) * (np.arange(96) % 3 > 0)


def spoiled(place, values, frame=CLEAN):
    frame = frame.copy()
    frame[place] = values
    return frame


FAULTY = {
    "dead cluster": spoiled(np.s_[10:13, 20:23], 0),
    "weak cluster": spoiled(np.s_[10:13, 20:23], np.linspace(0, 5000, 9).reshape(3, 3)),
    "dead column": spoiled(np.s_[:, 20], 0),
    "telemetry below": spoiled(np.s_[-2:], WORDS),
    "telemetry above": spoiled(np.s_[:1], WORDS[:1]),
    "wide border": spoiled(np.s_[:, 60:], 0, spoiled(np.s_[:20], 0)),
    "no number": spoiled(np.s_[:, :30], np.nan, CLEAN / 100),
    "-9999": spoiled(np.s_[:, :30], -9999, CLEAN / 100),
}
GLARING = spoiled(np.s_[10:13, 20:23], 2**14 - 1, FAULTY["dead column"][:, ::-1])[:, ::-1]


@pytest.fixture(scope="module")
def detector():
    return load_detector("starter", "cpu")


def places(prediction):
    return [(round(found.x), round(found.y)) for found in prediction.detections]


@pytest.mark.parametrize("fault", FAULTY)
def test_the_target_alone_is_found(detector, fault):
    assert places(detector(FAULTY[fault])) == places(detector(CLEAN)) == [(50, 30)]


def test_a_sharp_target_in_a_black_hot_frame_is_no_dead_pixel():
    assert as_picture(FAULTY["dead cluster"], black_hot=True).blind is None


def test_a_hot_cluster_hides_no_target(detector):
    assert (50, 30) in places(detector(GLARING))


@given(st.integers(0, 1000), st.sampled_from([1, 7, 257]), st.booleans())
def test_a_clean_frame_is_left_exactly_as_it_is(seed, gain, black_hot):
    frame = scene(np.random.default_rng(seed), 64, 80, 2)[0].astype(np.uint16) * gain
    frame = ~frame if black_hot else frame
    assert as_picture(frame, black_hot).blind is None and np.array_equal(without_glare(frame), frame)


@given(st.integers(0, 2**16 - 1), st.integers(1, 64), st.integers(1, 96))
def test_the_quick_look_passes_over_no_fault(value, rows, columns):
    frame = spoiled(np.s_[:rows, :columns], value)
    assert may_be_faulty(frame) or sound_pixels(frame.astype(np.float32), np.ones(frame.shape, bool), False).all()


@pytest.mark.parametrize("name", ["NUAA-SIRST", "NUDT-SIRST", "IRSTD-1k"])
def test_no_real_still_has_a_blind_pixel(real_data, name):
    assert all(as_picture(frame.read()).blind is None for frame in frames_in(real_data / name).images.values())


def test_what_a_file_declares_invalid_is_not_searched(detector):
    frame = spoiled(np.s_[8:11, 8:11], 8500)
    tifffile.imwrite("a-tag.tif", frame, extratags=[(42113, "s", 0, "8500")])
    valid = frame != 8500
    tifffile.imwrite("b-alpha.tif", np.dstack([frame, valid * np.uint16(65535)]), extrasamples=["unassalpha"])
    with tifffile.TiffWriter("c-mask.tif") as tiff:
        tiff.write(frame, metadata=None)
        tiff.write(valid, subfiletype=4, photometric="mask", metadata=None)
    results = [result for name in sorted(Path().glob("*.tif")) for result in detector.predict(name)]
    assert list(map(places, results)) == [[(50, 30)]] * 3
    assert places(detector(np.ma.masked_equal(frame, 8500))) == [(50, 30)] != places(detector(frame))


def test_the_export_does_the_same():
    write_mask(Path("text.png"), spoiled(np.s_[50:, 70:], True, np.zeros(CLEAN.shape, bool)))
    detector = load_detector("starter", "cpu", ignore="text.png")
    export(detector, Path("graph.onnx"))
    session = onnxruntime.InferenceSession("graph.onnx")
    for frame in (CLEAN, GLARING, *FAULTY.values()):
        (probability,) = session.run(None, {"frames": np.float32(frame)[None, None]})
        assert np.abs(probability[0, 0] - detector(frame).probability).max() < 0.05
        assert probability[0, 0, 30, 50] > 0.5 and not probability[0, 0, 50:, 70:].any()


def test_a_blind_region_causes_no_motion():
    clip = [spoiled(np.s_[30:50, 40:60], np.nan, frame.astype(np.float32)) for frame in film(8)]
    *_, blinded = motion_input(clip)
    *_, clean = motion_input(film(8))
    assert np.abs(blinded[1:5]).max() < 1.5 * np.abs(clean[1:5]).max() and np.isnan(blinded[0, 40, 50])


def test_training_learns_nothing_from_them():
    for number in range(3):
        write_png(Path(f"{number}.png"), FAULTY["dead cluster"] + number)
    Path("points.csv").write_text("image,x,y\n0,50,30\n1,50,30\n2,50,30\n")
    frames = DataModule("Folder", root=".", motion=False).training_frames
    whole = np.s_[:, :]
    assert frames.info("0").ignored(whole).sum() == 9 and frames.image("0", whole).min() > -5


def test_a_run_remembers_what_to_ignore(folder):
    left = spoiled(np.s_[:, :48], True, np.zeros((72, 96), bool))
    write_mask(Path("left.png"), left)
    mclc("fit", folder, *BRIEFLY, "--ignore", "left.png")
    Path("left.png").unlink()
    mclc("test", "--ckpt_path", checkpoint_in())
    predict = ["predict", "--ckpt_path", checkpoint_in(), "--out", "found", "--overwrite", "--images"]
    assert "50.0% of each frame is ignored" in mclc(*predict, folder)
    assert min(int(row["xmin"]) for row in rows_of("found/detections.csv")) >= 48
    mclc(*predict, folder, "--ignore", "none")
    assert min(int(row["xmin"]) for row in rows_of("found/detections.csv")) < 48
    write_png(Path("other.png"), CLEAN)
    assert "--ignore none" in refused(*predict, "other.png")
