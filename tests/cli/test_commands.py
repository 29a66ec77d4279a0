import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mclc.frames.masks import read_mask, write_mask, write_png
from tests.helpers import TINY, blob, checkpoint_in, make_folder, mclc, refused, report


def test_a_detector_learns_from_clicks_and_testing_computes_no_pseudo_mask(trained, cache):
    output = mclc("test", "--ckpt_path", trained, "--report", "r.json")
    figures = report("r.json")
    assert figures["iou"] > 0.5 and figures["pd"] > 0.85 and f"{100 * figures['iou']:.2f}" in output
    assert figures == report(trained.parents[1] / "test.json") and not cache.exists()


def test_predict_then_score_gives_the_test_figures(trained):
    frames = shutil.copytree(trained.parents[3] / "frames", "frames")
    mclc("test", "--ckpt_path", trained, "--data.root", frames, "--data.test_share", 1, "--report", "test.json")
    mclc("predict", "--ckpt_path", trained, "--images", frames, "--out", "out")
    mclc("score", "out/masks", "frames/masks", "--report", "score.json")
    assert report("score.json").items() <= report("test.json").items() and report("score.json")["frames"] == 40


def test_without_masks_nothing_is_called_iou(folder):
    output = mclc("fit", *TINY, "--data.root", folder)
    assert output.splitlines()[-1] == f"Next: mclc test --ckpt_path {checkpoint_in()}"
    assert "against clicks" in mclc("test", "--ckpt_path", checkpoint_in(), "--report", "test.json")
    mclc("validate", "--ckpt_path", checkpoint_in(), "--report", "val.json")
    mclc("label", "--data", "Folder", "--data.root", folder, "--out", "out")
    assert {"pd", "fa", "false_alarms"} <= report("test.json").keys() and "pseudo_iou" in report("val.json")
    assert not any({"iou", "niou"} & report(path).keys() for path in ("test.json", "val.json", "out/report.json"))


@pytest.mark.parametrize(
    "options",
    [
        ["--config", "paper", "--data.resize", 48],
        ["--detector.loss", "SLS", "--trainer.max_epochs", 7, "--data.crops_per_epoch", 5],
        ["--data.labeller", "Full", "--trainer.accumulate_grad_batches", 2, "--trainer.gradient_clip_val", 1],
        ["--trainer.logger", "false", "--trainer.fast_dev_run", "true"],
        ["--data.labeller", "KMeans", "--data.num_workers", 1, "--trainer.max_steps", 3, "--data.black_hot", "true"],
    ],
    ids=["resize", "SLS", "Full", "dry run", "workers"],
)
def test_other_recipes_run_through(tmp_path, options):
    mclc("fit", *TINY, "--data.root", make_folder(tmp_path / "set", masks=True), *options)
    mclc("test", "--ckpt_path", checkpoint_in(), "--report", "r.json")
    mclc("predict", "--ckpt_path", checkpoint_in(), "--images", "set/images/f00.png", "--out", "out")
    assert report("r.json")["resize"] == (48 if "--data.resize" in options else None)
    assert read_mask(Path("out/masks/f00.png")).shape == (72, 96)


def test_a_collapse_and_a_non_finite_loss_are_announced(folder):
    assert "collapsed" in mclc("fit", *TINY, "--data.root", folder, "--detector.output_bias", -50)
    assert "not finite" in refused("fit", *TINY, "--data.root", folder, "--detector.learning_rate", 1e30)


def test_label_writes_masks_maps_a_sheet_and_its_doubts(tmp_path):
    root = make_folder(tmp_path / "set", masks=True)
    write_png(root / "images/flat.png", np.zeros((30, 30), np.uint8))
    with (root / "points.csv").open("a") as file:
        file.write("flat.png,3,4,\n")
    command = ["label", "--data", "Folder", "--data.root", root, "--out", "out", "--probabilities"]
    mclc(*command)
    figures = report("out/report.json")
    assert (figures["frames"], figures["targets"]) == (13, 25) and figures["iou"] > 0.6 and figures["seconds"] > 0
    assert {"frame": "flat", "x": 3, "y": 4, "reasons": ["flat window"]} in figures["doubtful"]
    assert np.unique(Image.open("out/masks/f00.png")).tolist() == [0, 255] and Image.open("out/worst.png").width > 1000
    assert len(np.unique(Image.open("out/probabilities/f00.png"))) > 5
    assert "--overwrite" in refused(*command)
    assert "own folder" in refused(*command, "--out", root, "--overwrite")


def test_adapt_writes_weights_that_label_takes(tmp_path):
    data = ["--data", "Folder", "--data.root", make_folder(tmp_path / "set", masks=True)]
    assert "masks of 5 training frames" in mclc("adapt", *data, "--masks", 5, "--steps", 20, "--out", "style.pt")
    mclc("label", *data, "--data.labeller", "Learned", "--data.labeller.weights", "style.pt", "--out", "out")
    assert report("out/report.json")["iou"] > 0.7


def test_predict_finishes_past_a_bad_frame_and_keeps_names_as_text(trained):
    for name in ("=1+1.png", "夜 景.PNG", "deep/er.png", "a,b.png"):
        write_png(Path("in", name), blob(radius=2)[0])
    Path("in/broken.png").write_text("no picture")
    assert "broken.png" in refused("predict", "--ckpt_path", trained, "--images", "in", "--out", "in/out", "--overlays")
    rows = list(csv.DictReader(Path("in/out/detections.csv").read_text("utf-8-sig").splitlines()))
    assert sorted(row["frame"] for row in rows) == ["'=1+1.png", "a,b.png", "deep/er.png", "夜 景.PNG"]
    assert (float(rows[0]["x"]), float(rows[0]["y"])) == pytest.approx((30, 20), abs=1)
    assert int(rows[0]["area"]) == read_mask(Path("in/out/masks/deep/er.png")).sum()
    assert Image.open("in/out/overlays/夜 景.png").width >= 512
    Path("in/broken.png").unlink()
    assert "in 4 frames" in mclc("predict", "--ckpt_path", trained, "--images", "in", "--out", "in/out", "--overwrite")


def test_predict_and_export_overwrite_nothing_unasked(trained):
    write_png(Path("out/masks/a.png"), blob()[0])
    write_png(Path("in/a.png"), blob()[0])
    before = Path("out/masks/a.png").read_bytes()
    assert "--overwrite" in refused("predict", "--ckpt_path", trained, "--images", "in", "--out", "out")
    assert "inputs" in refused(
        "predict", "--ckpt_path", trained, "--images", "out/masks", "--out", "out", "--overwrite"
    )
    assert "--overwrite" in refused("export", "--ckpt_path", trained, "--out", "out/masks/a.png")
    assert Path("out/masks/a.png").read_bytes() == before


def test_score_names_what_has_no_partner():
    for path in ("found/a.png", "true/a_pixels0.png", "true/b.png"):
        write_mask(Path(path), blob()[1])
    assert "1 of the 2 true masks has no prediction" in mclc("score", "found", "true")
    assert "b.png: has no true mask" in refused("score", "true", "found")


@pytest.mark.parametrize("faint", [70 * blob()[1], 70 * blob()[1] + (blob()[0] % 9 == 0), blob()[0] // 2])
def test_score_cuts_a_folder_of_probability_maps_at_one_level(faint):
    for name, values in (("a", 230 * blob()[1]), ("b", faint)):
        write_png(Path(f"found/{name}.png"), values.astype(np.uint8))
        write_mask(Path(f"true/{name}.png"), blob()[1])
    mclc("score", "found", "true", "--report", "r.json")
    assert (report("r.json")["pd"], report("r.json")["false_alarms"]) == (0.5, 0)


def test_score_takes_masks_of_ones_beside_masks_of_255():
    for name, top in (("a", 255), ("b", 1)):
        write_png(Path(f"found/{name}.png"), blob()[1] * np.uint8(top))
    assert "100.00" in mclc("score", "found", "found", "--report", "r.json") and report("r.json")["targets"] == 2


def test_a_detector_that_floods_the_frame_scores_nothing_and_is_called_out(folder):
    assert "marks 100 %" in mclc("fit", *TINY, "--data.root", folder, "--detector.output_bias", 50)
    assert "marks 100 %" in mclc("test", "--ckpt_path", checkpoint_in(), "--report", "r.json")
    assert (report("r.json")["pd"], report("r.json")["fa"]) == (0, 1)


def test_predict_names_what_it_skips_and_its_maps_score_as_its_masks():
    write_png(Path("in/a.png"), blob(radius=2)[0])
    np.save("in/b.npy", blob(radius=2)[0] / 9)
    Path("in/c.raw").touch()
    output = mclc("predict", "--ckpt_path", "starter", "--images", "in", "--out", "out", "--probabilities")
    assert "2 detections in 2 frames" in output and "c.raw" in output
    mclc("score", "out/probabilities", "out/masks", "--report", "r.json")
    assert report("r.json")["iou"] == 1


def test_a_saliency_labeller_takes_a_networks_view_round_each_click(trained):
    data = ["--data", "Folder", "--data.root", trained.parents[3] / "frames"]
    mclc("label", *data, "--data.labeller", "Saliency", "--data.labeller.ckpt_path", trained.parents[1], "--out", "a")
    mclc("label", *data, "--data.labeller", "ClickOnly", "--out", "b")
    assert report("a/report.json")["iou"] > 0.5 > 0.15 > report("b/report.json")["iou"]


def test_list():
    lines = [" ".join(line.split()) for line in mclc("list").splitlines()]
    assert {"NUAA not found", "Synthetic built in"} <= {*lines}
    assert any(line.startswith("DNANet 4,696,568 built in") for line in lines)
