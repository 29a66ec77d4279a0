import os
import re
import shutil
from html import escape
from pathlib import Path

import numpy as np
import pytest

from mclc.frames.masks import write_mask, write_png
from mclc.metrics.counting import count
from mclc.metrics.evaluation import Evaluation
from mclc.metrics.matching import match_masks
from mclc.reports import mistakes
from mclc.reports.mistakes import FALSE_ALARM, Mistakes
from mclc.tracking.candidates import above
from tests.helpers import TINY, blob, make_folder, mclc, refused, report, rows_of

HOSTILE = "=&lt;1" if os.name == "nt" else "=<img src=x onerror=alert(1)>"  # Windows allows no < in a name


@pytest.fixture
def run(trained):
    return Path(shutil.copytree(trained.parents[1], "my_run", ignore=shutil.ignore_patterns("test*")))


def test_every_miss_and_false_alarm_is_pictured_and_listed(tmp_path):
    frame, mask = blob((64, 96), [(30, 20), (70, 40)], radius=2)
    mask[:, 50:], mask[50:53, 10:13] = False, True
    for name in ("a", HOSTILE):
        write_png(tmp_path / "set/images" / f"{name}.png", frame)
        write_mask(tmp_path / "set/masks" / f"{name}.png", mask)
    mclc("test", "--ckpt_path", "starter", "--data", "Folder", "--data.root", "set", "--data.test_share", 1)
    (page,) = (path.read_text("utf-8") for path in Path("runs").glob("*/report.html"))
    assert "2 of 4 targets" in page and "Misses: 2" in page and "False alarms: 2" in page and "<svg" in page
    assert page.count("<img") == page.count('<img src="data:image/png') == 4 and escape(HOSTILE) in page
    assert "too few frames" in page and "Pd: targets found" in page
    assert not re.search(r"https?:|<script|<link", page)
    rows = rows_of(next(Path("runs").glob("*/mistakes.csv")))
    assert [(row["kind"], round(float(row["x"]))) for row in rows] == [("miss", 11)] * 2 + [("false alarm", 70)] * 2
    assert {row["frame"] for row in rows} == {"a.png", f"'{HOSTILE}.png"}


def test_a_false_alarm_that_merges_with_a_target_does_not_make_a_low_threshold_perfect():
    probability, true = np.zeros((20, 20)), np.zeros((20, 20), bool)
    true[8:11, 5:8] = True
    probability[9, 8:10], probability[9, 10], probability[true] = 0.01, 0.9, 0.9
    counts = {cut: count(probability > cut, true) for cut in (0.001, 0.5)}
    assert counts[0.001].false_alarms == 0
    assert Evaluation({"a": counts}, "masks", 0.5).by_threshold[0.001].false_alarms == 1


def test_a_large_test_keeps_pictures_of_only_the_worst(monkeypatch):
    monkeypatch.setattr(mistakes, "PICTURED", 5)
    monkeypatch.setattr(mistakes, "_TRIM_EVERY", 20)
    found, rng, empty = Mistakes(), np.random.default_rng(0), np.zeros((30, 30), bool)
    for number in range(10):
        probability = np.zeros((30, 30))
        probability[::10, ::10] = rng.uniform(0.6, 1, (3, 3))
        detections = above(probability, 0.5)
        matching = match_masks(detections.parts, empty)
        found.add(str(number), probability, detections, probability, empty, matching)
    found.trim()
    confidences = [round(each.confidence, 4) for each in found.worst[FALSE_ALARM]]
    assert confidences == sorted(confidences, reverse=True) and found.totals[FALSE_ALARM] == 90
    assert [each.crop is not None for each in found.worst[FALSE_ALARM]] == [True] * 5 + [False] * 85


def test_the_threshold_gives_the_figures_of_its_point_on_the_curve(run):
    mclc("test", "--ckpt_path", run, "--threshold", 0.013, "--report", "low.json")
    (point,) = [row for row in rows_of(run / "test_curve.csv") if row["threshold"] == "0.013"]
    mclc("test", "--ckpt_path", run)
    low = report("low.json")
    assert (low["threshold"], low["pd"], low["fa"]) == (0.013, float(point["pd"]), float(point["fa"]))
    assert low["iou"] < report(run / "test.json")["iou"]


def test_fit_suggests_a_threshold_only_from_enough_validation_targets(tmp_path):
    root, briefly = make_folder(tmp_path / "set", frames=40), ["--trainer.max_steps", 1]
    assert "too few to suggest" in mclc("fit", *TINY, *briefly, "--data.root", root)
    assert "validation frames: --threshold 0." in mclc("fit", root, *briefly, "--data.val_share", 0.7)


def test_compare_prints_one_table_in_three_forms(run):
    untested = shutil.copytree(run, "untested")
    assert "has been tested" in refused("compare", untested)
    mclc("test", "--ckpt_path", run)
    iou = f"{100 * report(run / 'test.json')['iou']:.2f}"
    text = mclc("compare", run, untested)
    assert "untested is left out" in text and text.splitlines()[-1].split()[:5] == [
        "my_run",
        "ResUnet",
        "Folder",
        "MCLC",
        iou,
    ]
    assert rf"| my\_run | ResUnet | Folder | MCLC | {iou} |" in mclc("compare", ".", "--format", "markdown")
    assert rf"my\_run & ResUnet & Folder & MCLC & {iou} &" in mclc("compare", "--format", "latex", run)


def test_compare_finds_runs_at_any_depth(run):
    mclc("test", "--ckpt_path", run)
    for place in ("all/first", "all/sweep/rate/second"):
        shutil.copytree(run, place)
    *_, first, second = mclc("compare", "all").splitlines()
    assert "first" in first and "second" in second
