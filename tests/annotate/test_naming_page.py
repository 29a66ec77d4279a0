"""Giving classes in a real browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

from mclc.datasets.folder import Folder
from mclc.labels.rejections import rejected_in
from tests.annotate.browser import CHROMIUM, open_page, position, shows
from tests.naming.scenes import KINDS, place, scene

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")


def classes(folder):
    return dict(Folder(str(folder)).annotations.classes())


def test_one_key_names_the_whole_track_and_is_undone(tmp_path):
    np.save("a.npy", scene(KINDS[:1], frames=20))
    with open_page(tmp_path) as page:
        page.locator("#timeline").wait_for()
        page.mouse.click(*position(page, *place(KINDS[0], 0)))
        shows(page, count="20 of 20 labelled")
        page.keyboard.press("5")
        shows(page, saving="track 1 is bird in 20 frames")
        page.locator("aside .newClass").fill("<b>bat")
        page.keyboard.press("Enter")
        shows(page, saving="track 1 is <b>bat in 20 frames")
        assert classes(tmp_path) == {"<b>bat": 20}
        expect(page.locator("aside .classes button").last).to_have_text("8 <b>bat")
        page.keyboard.press("u")
        page.keyboard.press("u")
        expect(page.locator("#targets")).not_to_contain_text("b")
    assert classes(tmp_path) == {"": 20}


def test_the_gallery_takes_one_key_a_track(tmp_path):
    np.save("a.npy", scene(KINDS, frames=20))
    np.save("b.npy", scene(KINDS[1:], 1, frames=20))
    with open_page(tmp_path) as page:
        page.keyboard.press("v")
        status = page.locator("#gallery [role=status]")
        for key, before in (
            ("4", "0 answered, 3"),
            ("5", "1 answered, 2"),
            ("u", "2 answered, 1"),
            ("r", "1 answered, 2"),
        ):
            expect(status).to_have_text(f"{before} to go")
            expect(page.locator("#gallery li:first-child canvas")).to_have_count(9)
            page.keyboard.press(key)
        expect(status).to_have_text("2 answered, 1 to go")
        page.keyboard.press("Escape")
        page.keyboard.press("v")
        expect(status).to_have_text("0 answered, 1 to go")
    dataset = Folder(str(tmp_path))
    assert classes(tmp_path).keys() == {"drone"} and classes(tmp_path)["drone"] >= 18
    assert len(rejected_in(dataset.layout)) >= 18 and not any(map(dataset.is_complete, dataset.annotations.frames))
