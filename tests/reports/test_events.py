"""The report of a tracked run, in a real browser; and the exports, in their real consumers."""

import json
import shlex
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.annotate.browser import CHROMIUM
from tests.helpers import mclc, rows_of, write_video
from tests.pipeline.test_long_runs import PREDICT, night

NAME = "<script>sky"


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    home = tmp_path_factory.mktemp("events")
    clip = write_video(home / ("sky.mkv" if Path.cwd().drive else f"{NAME}.mkv"), night(60))
    mclc(*PREDICT, "--images", clip, "--out", home / "what passed", "--clock=2026-06-21T21:45", "--labels=coco")
    return home / "what passed"


@contextmanager
def opened(path):
    with sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"]).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        yield page
        assert not errors


def drag(page, canvas, start, end):
    box = page.locator(canvas).bounding_box()
    for (across, down), act in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
        act()


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
def test_tracks_are_filtered_and_a_drawn_line_gives_the_command_that_counts_it(found):
    with opened(found / "report.html") as page:
        expect(page.locator("#heading")).to_have_text(f"2 tracks in {rows_of(found / 'tracks.csv')[0]['source']}")
        expect(page.locator(".card").last).to_contain_text("2026-06-21 21:45:01")
        page.locator("#slowest").fill("60")
        expect(page.locator(".card")).to_contain_text(["100 px/s"])
        page.locator("#slowest").fill("")
        drag(page, "#activity", (0.12, 0.5), (0.2, 0.5))
        expect(page.locator(".card")).to_contain_text(["25 px/s"])
        drag(page, "#scene", (0.25, 0.01), (0.25, 0.5))
        command = page.locator("#command").text_content()
    mclc(*shlex.split(command)[1:])
    assert sum(int(row["forward"]) for row in rows_of(found / "counts.csv")) == 1


def test_pycocotools_takes_the_coco_files(found):
    from pycocotools.coco import COCO
    from pycocotools.cocoeval import COCOeval

    data_set, results = sorted(map(str, (found / "coco").iterdir()))
    truth = COCO(data_set)
    first = truth.anns[1]
    assert truth.annToMask(first).sum() == np.prod(first["bbox"][2:])
    scoring = COCOeval(truth, truth.loadRes(results), "bbox")
    scoring.evaluate(), scoring.accumulate(), scoring.summarize()
    assert scoring.stats[0] == pytest.approx(1) and len(json.loads(Path(results).read_text())) > 70


def test_trackeval_takes_the_mot_file(found):
    trackeval = pytest.importorskip("trackeval")
    (written,) = (found / "mot").glob("*.txt")
    rows = [line.split(",") for line in written.read_text().splitlines()]
    for folder in ("truth/sky/gt", "trackers/mclc/data"):
        Path(folder).mkdir(parents=True)
    Path("truth/sky/gt/gt.txt").write_text("".join(",".join([*row[:6], "1,1,1\n"]) for row in rows))
    Path("trackers/mclc/data/sky.txt").write_bytes(written.read_bytes())
    folders = {"GT_FOLDER": "truth", "TRACKERS_FOLDER": "trackers", "SKIP_SPLIT_FOL": True, "SEQ_INFO": {"sky": 60}}
    data_set = trackeval.datasets.MotChallenge2DBox(folders)
    sequence = data_set.get_preprocessed_seq_data(data_set.get_raw_seq_data("mclc", "sky"), "pedestrian")
    assert sequence["num_tracker_dets"] == len(rows) > 70 and sequence["num_tracker_ids"] == 2
    assert trackeval.metrics.Identity().eval_sequence(sequence)["IDF1"] == 1
