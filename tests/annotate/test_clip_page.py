"""Labelling a clip in a real browser."""

import re
import threading

import numpy as np
import pytest
from playwright.sync_api import expect

from mclc import load_detector
from mclc.datasets.folder import Folder
from tests.annotate.browser import CHROMIUM, drag, open_page, position, shows
from tests.helpers import mclc
from tests.motion.filming import film, spot

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")


@pytest.fixture
def clips(tmp_path):
    """One target all through the first scene, and a second from frame 12. A cut comes before frame 30."""
    first = film(30, target=lambda number: (20 + 2 * number, 40))
    first[12:] = [(frame + spot(110 - 2 * number, 75)).astype(np.uint8) for number, frame in enumerate(first[12:])]
    np.save(tmp_path / "a.npy", first + film(10, stones=[(80, 40)], seed=1))
    np.save(tmp_path / "b.npy", film(8, seed=2))
    return tmp_path


def frames_by_track(folder):
    found = {}
    for id_, clicks in Folder(str(folder)).annotations.frames.items():
        for click in clicks:
            found.setdefault(click.track, []).append(int(id_[-6:]))
    return {track: (min(numbers), max(numbers)) for track, numbers in found.items()}


def on_timeline(page, number):
    box = page.locator("#timeline").bounding_box()
    return box["x"] + box["width"] * (number + 0.5) / 40, box["y"] + 10


def click_the_first_target(page):
    page.locator("#timeline").wait_for()
    page.mouse.click(*on_timeline(page, 5))
    shows(page, name="a.npy#5")
    page.mouse.click(*position(page, 30, 40))
    shows(page, following="Stopped at #29: a cut.", count="30 of 48 labelled", status="1 target, not complete")


def test_one_click_gives_a_track_and_completing_asks_about_the_other(clips):
    with open_page(clips) as page:
        click_the_first_target(page)
        page.keyboard.press("Shift+Enter")
        expect(page.locator("#question")).to_contain_text("to #29")
        assert len(Folder(str(clips)).annotations.incomplete) == 30
        page.wait_for_timeout(1000)
        page.keyboard.press("y")
        while page.locator("#count").text_content() != "40 of 48 labelled":
            page.wait_for_timeout(1000)
            if page.locator("#question").is_visible():
                page.keyboard.press("r")
    assert frames_by_track(clips) == {1: (0, 29), 2: (12, 29)} and not Folder(str(clips)).annotations.incomplete


def test_a_track_is_cut_and_deleted_in_a_range_and_all_is_undone(clips):
    with open_page(clips) as page:
        click_the_first_target(page)
        page.mouse.click(*on_timeline(page, 24))
        shows(page, name="a.npy#24")
        page.keyboard.press(".")
        shows(page, count="25 of 48 labelled")
        page.keyboard.down("Shift")
        page.mouse.move(*on_timeline(page, 0))
        page.mouse.down()
        page.mouse.move(*on_timeline(page, 2))
        page.mouse.up()
        page.keyboard.press("Delete")
        page.keyboard.up("Shift")
        shows(page, count="22 of 48 labelled", range="#0 to #2")
        assert frames_by_track(clips) == {1: (3, 24)}
        for count in (25, 30, 0):
            page.keyboard.press("u")
            shows(page, count=f"{count} of 48 labelled")
        page.keyboard.press("Shift+U")
        shows(page, count="30 of 48 labelled")


def test_it_plays_to_the_end_in_either_view_and_lists_frames_by_clip(clips):
    with open_page(clips) as page:
        for key in ("Space", "m"):
            page.keyboard.press(key)
            shows(page, name="a.npy#39", play="Space play")
        page.keyboard.press("Space")
        shows(page, play="Space pause")
        shows(page, name="a.npy#39", play="Space play")
        expect(page.locator("#frames li.group")).to_have_text(["a.npy (40)", "b.npy (8)"])
        page.locator("#frames li.group").last.click()
        expect(page.locator("#frames li.current")).to_have_text("b.npy#0")


def test_a_drawn_region_is_what_training_ignores(clips):
    with open_page(clips) as page:
        page.locator("#timeline").wait_for()
        page.keyboard.press("i")
        drag(page, (10, 10), (29, 19))
        shows(page, saving="saved")
        assert Folder(str(clips)).picture("b/000000").blind.sum() == 200
        page.keyboard.press("u")
        page.keyboard.press("d")
        shows(page, name="a.npy#1")
    assert Folder(str(clips)).packed_ignore is None


def test_the_instructions_are_in_sight_on_a_small_screen(clips):
    with open_page(clips) as page:
        page.set_viewport_size({"width": 1366, "height": 650})
        page.keyboard.press("p")
        buttons = (f"aside [data-action={name}]" for name in ("accept", "reject", "completeClip"))
        for selector in ("#clipHelp", "#strip", "#train", "[data-action=undo]", *buttons):
            expect(page.locator(selector)).to_be_in_viewport(ratio=1)


def test_keys_and_clicks_are_answered_while_work_goes_on_and_that_outlasts_a_reload(clips):
    detector, may_go_on = load_detector("starter"), threading.Event()
    usual = detector.probability
    detector.probability = lambda frame: may_go_on.wait(60) and usual(frame)
    with open_page(clips, detector) as page:
        try:
            page.mouse.click(*position(page, 20, 40))
            for key in ("Enter", "d", "d"):
                page.keyboard.press(key)
            shows(page, name="a.npy#2")
            page.mouse.click(*position(page, 100, 20))
            shows(page, status="1 target, not complete", saving="saved")
            page.keyboard.press("Shift+Delete")
            shows(page, status="unlabelled", saving="track 2 deleted from 1 frame")
            page.reload()
            expect(page.locator("#following")).to_contain_text("following track 1 on, at #0")
            page.keyboard.press("Escape")
            shows(page, following=re.compile("^(Stopped.*)?$"))
            page.keyboard.press("a")
            page.keyboard.press("a")
            page.keyboard.press("t")
        finally:
            may_go_on.set()
        shows(page, count="30 of 48 labelled")


def test_a_key_acts_on_the_highlighted_track_and_x_stays_in_its_frame(clips):
    with open_page(clips) as page:
        click_the_first_target(page)
        page.mouse.click(*on_timeline(page, 20))
        shows(page, name="a.npy#20")
        page.mouse.click(*position(page, 94, 75))
        shows(
            page,
            status="2 targets, not complete",
            following=re.compile("#12: .*#29: a cut"),
        )
        page.mouse.move(*position(page, 60, 40))
        expect(page.locator("#targets li.current")).to_contain_text("track 1")
        page.keyboard.press(".")
        shows(page, saving="track 1 deleted from 9 frames")
        page.keyboard.press("x")
        shows(page, name="a.npy#20", status="no target", saving="#20 has no target; 2 labels deleted")
    assert frames_by_track(clips) == {1: (0, 19), 2: (12, 29)}


def test_the_events_of_predict_are_gone_through_and_a_double_press_counts_once(clips, tmp_path_factory):
    found = tmp_path_factory.mktemp("found")
    mclc("predict", "--ckpt_path=starter", "--images", clips / "a.npy", "--track", "--out", found)
    detector = load_detector("starter")
    detector.probability = lambda frame: np.zeros(frame.pixels.shape, np.float32)
    with open_page(clips, detector, results=found) as page:
        question = page.locator("#question")
        page.keyboard.press("j")
        expect(question).to_contain_text(re.compile("from #[0-3] to #29. Is it"))
        page.wait_for_timeout(600)
        page.keyboard.press("r")
        page.keyboard.press("r")
        expect(question).to_contain_text(re.compile("from #1[2-4] to #29. Is it"))
        page.keyboard.press("k")
        assert page.locator("#sheet").bounding_box()["height"] < question.bounding_box()["y"]
        page.wait_for_timeout(600)
        page.keyboard.press("5")
        expect(page.locator("#targets")).to_contain_text("bird · track 1")
        for _ in range(2):
            page.keyboard.press("Shift+Enter")
        shows(page, saving="#0 to #39 complete", count="40 of 48 labelled")
    assert frames_by_track(clips)[1][1] == 29
