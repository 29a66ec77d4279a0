import numpy as np
import pytest

from mclc.metrics.counting import count_against_clicks
from mclc.metrics.matching import match_clicks
from mclc.reports.mistakes import Mistakes
from mclc.tracking.candidates import above
from tests.helpers import mclc, report, rows_of


def marked(*places):
    mask = np.zeros((60, 100), dtype=bool)
    for x, y in places:
        mask[y, x] = True
    return mask


@pytest.mark.parametrize(("place", "hits"), [((18, 30), 1), ((17, 30), 0), ((42, 37), 1), ((42, 38), 0)])
def test_a_box_is_hit_anywhere_up_to_two_pixels_outside_it(place, hits):
    counts = count_against_clicks(marked(place), marked((30, 30)), boxes={(30, 30): (20, 25, 40, 35)})
    assert (counts.detected, counts.false_alarms) == (hits, 1 - hits)


@pytest.mark.parametrize(("place", "hits"), [((33, 34), 1), ((34, 34), 0)])
def test_a_click_is_hit_within_five_pixels(place, hits):
    assert count_against_clicks(marked(place), marked((30, 30))).detected == hits


def test_overlapping_boxes_each_take_their_own_detection_and_only_one():
    boxes = {(30, 30): (20, 20, 40, 40), (38, 31): (34, 24, 42, 38)}
    counts = count_against_clicks(marked((38, 27), (29, 32), (22, 38)), marked(*boxes), boxes=boxes)
    assert (counts.detected, counts.false_alarms) == (2, 1)


def test_the_test_command_scores_boxes_as_boxes(tmp_path):
    frames = np.full((4, 60, 100), 20, np.uint8)
    frames[:, 26:29, 36:39] = 200
    np.save(tmp_path / "c.npy", frames)
    rows = (f"c.npy#{number},20,25,40,35" for number in range(4))
    (tmp_path / "points.csv").write_text("\n".join(["image,xmin,ymin,xmax,ymax", *rows]))
    said = mclc("test", "--model=TopHat", "--data=Folder", "--data.root=.", "--data.test_share=1", "--report=r.json")
    assert [report("r.json")[key] for key in ("f1", "c.npy/recall", "false_alarms_per_frame")] == [1, 1, 0]
    assert "recall %" in said and "\nc.npy " in said


@pytest.mark.parametrize(("clip", "runs"), [("c.mp4", [50, 50, 1]), ("", [1] * 101)])
def test_a_run_of_like_mistakes_in_a_clip_is_one_row(tmp_path, clip, runs):
    found = Mistakes()
    for number in range(50):
        predicted, label = marked((80, 10), *[(10, 50)] * (number == 7)), marked((10 + number, 30))
        detections = above(predicted * 0.9, 0.5)
        found.add(
            str(number), np.zeros(label.shape), detections, None, label, match_clicks(detections.parts, label), clip
        )
    (merged := Mistakes()).merge(found)
    merged.write_table(tmp_path / "m.csv", {str(number): f"c.mp4#{number}" for number in range(50)})
    rows = rows_of(tmp_path / "m.csv")
    assert sorted((int(row["frames"]) for row in rows), reverse=True) == runs and merged.totals.total() == 101
    assert not clip or (rows[0]["kind"], rows[0]["first"], rows[0]["last"]) == ("miss", "c.mp4#0", "c.mp4#49")
