"""The figures that span all thresholds, and Fa as others count it."""

import numpy as np
import pytest
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval
from scipy.special import expit
from scipy.stats import mannwhitneyu

from mclc.metrics.counting import count
from mclc.metrics.ranking import BoxRanking, PixelRanking
from tests.helpers import make_folder, mclc, report, rows_of


@pytest.mark.parametrize("seed", range(4))
def test_the_pixels_figures_are_those_of_a_full_sort(seed):
    rng, ranking = np.random.default_rng(seed), PixelRanking()
    true, ignored = rng.random((3, 80, 80)) < 0.05, rng.random((3, 80, 80)) < 0.2
    probability = expit(rng.normal(6 * true - 5, 4) + 9 * (ignored & ~true)).astype(np.float32)
    probability[:, :10] = 0
    for frame in zip(probability, true, ignored, strict=True):
        ranking.add(*frame)
    targets, background = probability[true], probability[~true & ~ignored]
    area = mannwhitneyu(targets, background).statistic / len(targets) / len(background)
    precision = np.mean(
        [(targets >= cut).sum() / ((targets >= cut).sum() + (background >= cut).sum()) for cut in targets]
    )
    assert ranking.figures() == pytest.approx({"auc": area, "pixel_ap": precision}, abs=3e-3)


def as_coco(box, image, **more):
    width, height = (box[2:] - box[:2] + 1).tolist()
    return {"image_id": image, "category_id": 1, "bbox": [*box[:2].tolist(), width, height], "area": 9, **more}


@pytest.mark.parametrize("seed", range(8))
def test_ap50_is_pycocotools(seed):
    rng, ranking, truths, results = np.random.default_rng(seed), BoxRanking(), [], []
    for image in range(9):
        corners = rng.integers(0, 25, (rng.integers(0, 6), 2))
        true = np.hstack([corners, corners + rng.integers(2, 8, corners.shape)])
        found = np.repeat(true, rng.integers(0, 60 if image == 3 else 3, len(true)), axis=0)
        found = np.vstack([found + rng.integers(-1, 2, found.shape), [[3, 3, 8, 8]]])
        confidences = rng.random(len(found)).round(1)  # with ties
        ranking.add(str(image), found, confidences, true, np.zeros(len(found), bool))
        truths += [as_coco(box, image, iscrowd=0) for box in true]
        results += [as_coco(box, image, score=score) for box, score in zip(found, confidences, strict=True)]
    truth, annotations = COCO(), [each | {"id": number} for number, each in enumerate(truths, 1)]
    truth.dataset = {"images": [{"id": n} for n in range(9)], "categories": [{"id": 1}], "annotations": annotations}
    truth.createIndex()
    scoring = COCOeval(truth, truth.loadRes(results), "bbox")
    scoring.evaluate(), scoring.accumulate(), scoring.summarize()
    assert 0 < ranking.figures()["ap50"] == pytest.approx(scoring.stats[1], abs=1e-9)


def test_dnanets_count_drops_a_false_alarm_that_has_the_area_of_a_match():
    true, predicted = np.zeros((2, 20, 50), bool)
    true[2:4, 2:4] = predicted[2:4, 2:4] = predicted[10, 10:14] = predicted[15, 20:23] = True
    figures = count(predicted, true).figures()
    assert (figures["fa"], figures["fa_dnanet"]) == (7 / 1000, 3 / 1000)


def test_a_test_gives_them_where_the_truth_allows(tmp_path):
    for name, masks in (("masks", True), ("clicks", False)):
        data = make_folder(tmp_path / name, 6, masks=masks)
        where = ("--trainer.default_root_dir", f"{name}-runs", "--report", f"{name}.json")
        mclc("test", "--ckpt_path", "starter", "--data.root", data, "--data.test_share", 1, *where)
    figures = report("masks.json")
    assert 0.8 < figures["auc"] <= 1 and 0.2 < figures["ap50"] <= 1 and figures["fa_dnanet"] <= figures["fa"]
    assert not report("clicks.json").keys() & {"auc", "pixel_ap", "ap50"}
    (curve,) = tmp_path.glob("*-runs/*/test_pixel_curve.csv")
    (half,) = (row for row in rows_of(curve) if row["threshold"] == "0.5")
    assert 2 / (1 / float(half["recall"]) + 1 / float(half["precision"])) == pytest.approx(figures["pixel_f1"])
