import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from mclc import Click, load_detector
from mclc.datasets.folder import Folder
from mclc.io.masks import write_png
from tests.annotate.browser import CHROMIUM, open_page, position
from tests.helpers import QUICK, blob, checkpoint_in, mclc

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
expect.set_options(timeout=30_000)


@pytest.fixture
def frames(tmp_path):
    for name in ("1", "2", "3 <img src=x onerror=alert(1)>", "10"):
        write_png(tmp_path / "flat" / f"{name}.png", blob((60, 80), [(30, 20), (60, 40)], radius=2)[0])
    return tmp_path / "flat"


def saved(folder):
    return {id_[:2].strip(): list(clicks) for id_, clicks in Folder(str(folder)).book.frames.items()}


def shows(page, **texts):
    for id_, text in texts.items():
        expect(page.locator(f"#{id_}")).to_have_text(text)


def test_click_undo_reload_and_train(frames):
    with open_page(frames) as page:
        page.mouse.click(*position(page, 30, 20))
        page.mouse.click(*position(page, 5, 5))
        shows(page, status="2 targets")
        page.keyboard.press("u")
        shows(page, status="1 target", saving="saved")
        page.keyboard.press("2")
        page.mouse.move(*position(page, 57, 37))
        page.mouse.down()
        page.mouse.move(*position(page, 63, 43))
        page.mouse.up()
        for key in ("ArrowRight", "x", "n", "0", "l"):
            page.keyboard.press(key)
        shows(page, name="3 <img src=x onerror=alert(1)>", count="2 of 4 labelled", labeller="MCLC")
        for place in ((30, 20), (60, 40)):
            page.mouse.click(*position(page, *place))
        shows(page, status="2 targets")
        page.mouse.move(*position(page, 30, 20))
        page.keyboard.press("Delete")
        shows(page, status="1 target")
        page.reload()
        shows(page, status="1 target", count="3 of 4 labelled")
        assert page.locator("img").count() == 0
    assert saved(frames) == {
        "1": [Click(30, 20), Click(60, 40, "spot", (57, 37, 63, 43))],
        "2": [],
        "3": [Click(60, 40)],
    }
    mclc("fit", *QUICK, "--data.root", frames, "--data.labeller", "Learned")
    assert checkpoint_in().exists()


@pytest.mark.parametrize("ratio", [1, 1.25, 2])
def test_a_click_lands_on_the_pixel_that_is_drawn_there(tmp_path, ratio):
    pixels = np.full((61, 83), 7000, np.uint16)
    pixels[17, 29] = 7040
    write_png(tmp_path / "a.png", pixels)
    with open_page(tmp_path, ratio=ratio) as page:
        for wheel in (0, -470, 800):
            page.mouse.move(400, 300)
            page.mouse.wheel(0, wheel)
            page.mouse.down(button="right")
            page.mouse.move(413, 307)
            page.mouse.up(button="right")
            page.mouse.move(5, 5)
            white = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("L"))[:, : int(900 * ratio)] == 255
            white[: int(50 * ratio)] = False
            rows, columns = np.nonzero(white)
            assert len(rows) == (np.ptp(rows) + 1) * (np.ptp(columns) + 1)  # a crisp square
            for x, y in ((columns.min() + 1, rows.min() + 1), (columns.max(), rows.max())):
                page.mouse.click(x / ratio, y / ratio)
                shows(page, status="1 target")
                assert saved(tmp_path) == {"a": [Click(29, 17)]}
                page.keyboard.press("u")
                shows(page, status="unlabelled")


def test_proposals_are_accepted_and_rejected(frames, trained):
    with open_page(frames, load_detector(trained)) as page:
        shows(page, proposals="2")
        page.keyboard.press("r")
        page.keyboard.press("y")
        shows(page, proposals="0", status="1 target")
    assert saved(frames)["1"] in ([Click(30, 20)], [Click(60, 40)])


def test_two_tabs_add_up_and_a_failed_save_is_shown(frames):
    with open_page(frames) as page:
        other = page.context.new_page()
        other.goto(page.url)
        shows(other, status="unlabelled")
        page.mouse.click(*position(page, 30, 20))
        shows(page, status="1 target")
        other.mouse.click(*position(other, 60, 40))
        shows(other, status="2 targets")
        (frames / "points.csv").unlink()
        (frames / "points.csv").mkdir()
        page.mouse.click(*position(page, 5, 5))
        shows(page, saving="NOT SAVED", status="1 target")
        expect(page.locator("#error")).to_contain_text("points.csv")
