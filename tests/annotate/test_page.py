import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from mclc import Click, load_detector
from mclc.datasets.folder import Folder
from mclc.frames.masks import read_mask, write_png
from tests.annotate.browser import CHROMIUM, drag, open_page, position, shows
from tests.helpers import BRIEFLY, TINY, blob, checkpoint_in, mclc, report

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
HOSTILE = "3 <img src=x onerror=alert(1)>"


@pytest.fixture
def frames(tmp_path):
    for name in ("1", "2", HOSTILE, "10"):
        write_png(tmp_path / "flat" / f"{name}.png", blob((60, 80), [(30, 20), (60, 40)], radius=2)[0])
    return tmp_path / "flat"


def saved(folder):
    return {id_[:2].strip(): list(clicks) for id_, clicks in Folder(str(folder)).annotations.frames.items()}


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
        shows(page, name=f"{HOSTILE}.png", count="2 of 4 labelled", labeller="MCLC")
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
    mclc("fit", *TINY, "--data.root", frames, "--data.labeller", "Learned")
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


def area_shown(page, text):
    expect(page.locator("#targets li").first).to_contain_text(text)


def test_a_click_in_an_outline_selects_and_a_drag_moves_and_redo_brings_it_back(frames):
    with open_page(frames) as page:
        for place in ((30, 20), (31, 20), (60, 40)):
            page.mouse.click(*position(page, *place))
        shows(page, status="2 targets")
        drag(page, (30, 20), (31, 21))
        expect(page.locator("#targets li.current")).to_contain_text("31, 21")
        page.keyboard.press("Control+z")
        expect(page.locator("#targets")).to_contain_text("30, 20")
        for _ in range(2):  # the second has nothing to redo, and must not undo
            page.keyboard.press("Control+Shift+z")
        expect(page.locator("#targets")).to_contain_text("31, 21")
        page.keyboard.press("ArrowRight")
        shows(page, name="2.png")
    assert saved(frames) == {"1": [Click(60, 40), Click(31, 21)]}


def test_a_corrected_outline_is_what_label_and_adapt_use(frames):
    def area():
        return len(saved(frames)["1"][0].outline)

    with open_page(frames) as page:
        page.mouse.click(*position(page, 30, 20))
        page.keyboard.press("g")
        area_shown(page, "corrected")
        grown = area()
        page.keyboard.press("s")
        expect(page.locator("#targets")).not_to_contain_text(f"{grown} px")
        shrunk = area()
        page.keyboard.press("b")
        drag(page, (30, 26), (34, 26))
        area_shown(page, f"{shrunk + 5} px")
        page.keyboard.press("e")
        drag(page, (34, 26))
        area_shown(page, f"{shrunk + 4} px")
        page.reload()
        area_shown(page, f"{shrunk + 4} px · corrected")
    mclc("label", frames, "--out", "out")
    outline = saved(frames)["1"][0].outline
    assert 5 < shrunk < grown and (33, 26) in outline and report("out/report.json")["corrected_targets"] == 1
    assert sorted(map(tuple, np.argwhere(read_mask(Path("out/masks/1.png")).T).tolist())) == list(outline)
    assert "1 training frame" in mclc("adapt", frames, "--steps", 20, "--out", "style.pt")


def test_the_starter_proposes_and_rejections_survive_a_reload(frames):
    with open_page(frames) as page:
        page.keyboard.press("p")
        shows(page, proposals="2", detector="by the starter")
        page.keyboard.press("Shift+R")
        shows(page, proposals="0", saving="saved")
        page.reload()
        shows(page, status="unlabelled")
        page.keyboard.press("p")
        shows(page, detector="by the starter", proposals="0")
        page.keyboard.press("d")
        shows(page, name="2.png", proposals="2")
        page.keyboard.press("Shift+Y")
        shows(page, status="2 targets", proposals="0")
    assert list(saved(frames)) == ["2"]


def test_the_threshold_hides_doubtful_proposals(frames):
    detector, probability = load_detector("starter"), np.zeros((60, 80), np.float32)
    probability[19:22, 29:32], probability[39:42, 59:62] = 0.9, 0.3
    detector.probability = lambda frame: probability
    with open_page(frames, detector) as page:
        for threshold, count in (("0.5", "1"), ("0.2", "2"), ("0.95", "0")):
            page.locator("#threshold").fill(threshold)
            shows(page, proposals=count)


def test_the_list_searches_and_filters(frames):
    (frames / "points.csv").write_text("image,x,y\n1,30,20\n1,60,40\n2,30,20\n10,30,20\n10,60,40\n10,8,50\n")
    with open_page(frames) as page:
        rows = page.locator("#frames li")
        for wanted, names in (
            ("unlabelled", [re.compile("^3 <img")]),
            ("doubtful", ["10.png"]),
            ("disputed", ["2.png", "10.png"]),
        ):
            page.locator("#filter").select_option(wanted)
            expect(rows).to_have_text(names)
        page.keyboard.press("ArrowRight")
        shows(page, name="10.png")
        page.locator("#filter").select_option("all")
        page.locator("#search").press_sequentially("x on")  # these letters are keys too
        expect(rows).to_have_count(1)
        rows.click()
        shows(page, status="unlabelled", count="3 of 4 labelled")


def test_one_key_carries_the_targets_of_a_still_to_where_they_moved(tmp_path):
    flights = [[(20, 20), (60, 40)], [(26, 23), (55, 44)], [(32, 26)]]
    for name, centres in zip("abc", flights, strict=True):
        write_png(tmp_path / f"{name}.png", blob((60, 80), centres, radius=2)[0])
    with open_page(tmp_path) as page:
        for place in flights[0]:
            page.mouse.click(*position(page, *place))
        for key in ("t", "Enter", "t"):
            page.keyboard.press(key)
        shows(page, name="c.png", saving="1 of 2 not found in this frame", status="1 target, not complete")
    assert [[(click.x, click.y) for click in clicks] for clicks in saved(tmp_path).values()] == flights
    assert Folder(str(tmp_path)).annotations.incomplete == {"c"} and saved(tmp_path)["b"][0].carried


def test_quick_keys_skip_no_frames_proposals(frames):
    with open_page(frames, load_detector("starter")) as page:
        for key in ("Shift+Y", "d") * 4:
            page.keyboard.press(key)
        shows(page, count="4 of 4 labelled")


def test_the_button_trains_can_be_stopped_and_then_proposes(frames):
    with open_page(frames, fit_arguments=BRIEFLY) as page:
        button = page.locator("#train")
        page.mouse.click(*position(page, 30, 20))
        shows(page, status="1 target")
        button.click()
        shows(page, train="Stop training")
        page.mouse.click(*position(page, 60, 40))
        shows(page, status="2 targets")
        button.click()
        shows(page, training="stopped", train="Go on training")
        button.click()
        expect(page.locator("#training")).to_contain_text("Trained: runs", timeout=300_000)
        page.keyboard.press("d")
        shows(page, detector="by your detector", proposals="2")


def test_a_frame_that_failed_to_load_says_so_and_the_page_recovers(frames):
    (frames / "points.csv").write_text("image,x,y\n2,30,20\n")
    with open_page(frames) as page:
        shows(page, name="1.png", status="unlabelled")
        page.route("**/api/**", lambda route: route.abort())
        page.keyboard.press("ArrowRight")
        shows(page, name="2.png", status="not loaded")
        expect(page.locator("#error")).to_be_visible()
        page.unroute("**/api/**")
        shows(page, status="1 target")
        expect(page.locator("#error")).to_be_hidden()


def test_enter_opens_a_match_and_never_makes_a_still_background(frames):
    write_png(frames / "wide.png", blob((60, 120))[0])
    with open_page(frames) as page:
        page.locator("#search").fill("10")
        for _ in range(2):
            page.keyboard.press("Enter")
        shows(page, name="10.png", status="unlabelled", saving=re.compile("X says"))
        expect(page.locator("[data-action=ignore]")).to_be_disabled()
    assert not (frames / "points.csv").exists()
