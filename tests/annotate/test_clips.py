"""Following, key frames and incomplete frames, without a browser."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mclc import load_detector
from mclc.annotate.store import Change
from mclc.core.clicks import Click
from mclc.datamodules.base import DataModule
from mclc.datasets.folder import Folder
from mclc.models.losses import IGNORED
from tests.annotate.person import Person
from tests.helpers import BRIEFLY, mclc, refused, rows_of
from tests.motion.filming import film, spot


def path(number):
    return 20 + 2 * number, 40


def error(page):
    return max(np.hypot(*np.subtract((click.x, click.y), path(n))) for n, click in page.tracks.clicks(1).items())


def test_a_target_that_vanishes_is_lost_and_no_stone_takes_its_place():
    page = Person(film(40, target=lambda number: path(number) if number < 20 else (-50, 0), stones=[(84, 50)]))
    page.click(8, Click(*path(8)))
    assert sorted(page.tracks.clicks(1)) == list(range(20)) and error(page) < 1.5
    assert page.stops() == [(19, "the target was lost")]
    row = next(row for row in rows_of("points.csv") if row["image"] == "a.npy#9")
    assert (row["mclc_track"], row["carried"], row["complete"]) == ("1", "yes", "no")


def test_a_gap_is_bridged_as_doubtful_and_the_filter_finds_it():
    page = Person(film(30, target=lambda number: (-50, 0) if 14 <= number < 17 else path(number)))
    page.click(8, Click(*path(8)))
    assert error(page) < 3
    assert page.stretches()[1] == [[0, 7, "yes"], [8, 8, "key"], [9, 13, "yes"], [14, 16, "doubtful"], [17, 29, "yes"]]
    assert page.session.search("doubtful", 12, "MCLC", 0.5)[0] == [f"a/{number:06}" for number in (14, 15, 16)]
    assert page.session.suggestions.offer(page.session.store.labels(page.session.frames)) == ["a/000015"]


def test_a_target_that_the_detector_cannot_see_is_followed_by_its_looks():
    dark = [(frame - spot(*path(number), 50, 1.5)).astype(np.uint8) for number, frame in enumerate(film(20))]
    blind = load_detector("starter")
    blind.probability = lambda frame: np.zeros(frame.pixels.shape, np.float32)
    page = Person(dark, blind)
    page.click(8, Click(*path(8)))
    assert len(page.tracks.clicks(1)) == 20 and error(page) < 1.5


def test_a_correction_becomes_a_key_frame_and_mends_its_neighbours():
    page = Person(film(30, target=path))
    page.click(0, Click(*path(0)), follows=False)
    astray = Click(100, 80, track=1, carried="yes")
    page.session.store.change({id_: Change([astray]) for id_ in page.tracks.ids[1:]})
    edit = page.click(20, replace(astray, x=path(20)[0], y=40), remove=[astray])
    assert (
        page.stretches()[1] == [[0, 0, "key"], [1, 19, "yes"], [20, 20, "key"], [21, 29, "yes"]] and error(page) < 1.5
    )
    edit.undo()
    assert list(page.tracks.clicks(1, range(1, 30)).values()) == [astray] * 29


def test_a_second_click_on_a_followed_target_doubles_nothing():
    page = Person(film(30, target=path))
    page.click(0, Click(*path(0)))
    page.on_range("deletion", 25, 29, track=1)
    page.click(28, Click(*path(28)))
    assert [len(label.clicks) for label in page.session.store.labels(page.tracks.ids)] == [1] * 30


def test_a_rejected_track_is_not_proposed_again_until_that_is_undone():
    page = Person(film(20, target=path))
    page.ask("next-track", go=1)
    question = page.wait()
    edit = page.ask("rejection", sightings=question["sightings"])["edit"]
    assert page.wait() is None
    page.ask("history", edit=edit)
    page.ask("next-track", go=1)
    assert page.wait() == question


def test_suggestions_begin_with_the_clips_that_have_no_label():
    for name in "bc":
        np.save(f"{name}.npy", film(6, seed=ord(name)))
    page = Person(film(6))
    page.click(0, Click(9, 9), follows=False)
    offered = page.session.suggestions.offer(page.session.store.labels(page.session.frames))
    assert {id_[0] for id_ in offered[:2]} == {"b", "c"}


@pytest.mark.filterwarnings("ignore::mclc.errors.DataWarning")
def test_an_incomplete_frame_has_no_background_and_is_never_scored():
    page = Person(film(30, target=path))
    page.click(0, Click(*path(0)))
    assert "no training frame is complete" in refused("fit", ".", *BRIEFLY)
    data = DataModule("Folder", root=".", crop_size=64, batch_size=8, test_share=0)
    _, masks = next(iter(data.train_dataloader()))
    assert set(masks.unique().tolist()) == {IGNORED, 1}

    page.on_range("completion", 0, 2)
    page.on_range("completion", 28, 29)
    assert page.wait() is None
    assert "25 frames: only their targets train" in mclc("fit", ".", *BRIEFLY)
    assert DataModule("Folder", root=".").splits.test == ["a/000028", "a/000029"]


def test_a_file_of_an_earlier_release_has_only_complete_frames_and_keeps_its_own_track_column():
    Path("points.csv").write_text("image,x,y,track\na.npy#0,20,40,7\na.npy#1,,,\n")
    page = Person(film(4, target=path))
    assert page.ask("timeline")["complete"] == [[0, 1, "complete"]]
    page.click(3, Click(*path(3)), follows=False)
    assert Path("points.csv").read_text().splitlines()[1].startswith("a.npy#0,20,40,7,")
    assert Folder(".").annotations.frames["a/000000"].keys() == {Click(20, 40, track=7)}
