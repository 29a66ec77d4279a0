import functools
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc import datamodules
from mclc.datasets import DATASETS, download
from mclc.datasets.folder import Folder
from mclc.datasets.public import NUAA
from mclc.datasets.splitting import hold_out
from mclc.errors import UserError
from mclc.frames.masks import write_png
from tests.helpers import make_folder, mclc, refused, report


@pytest.mark.parametrize("name", ["NUAA", "IRSTD1k", "NUDT", "NUDTSea"])
def test_a_missing_set_says_where_it_looked_and_what_to_do(name, tmp_path):
    message = refused("label", "--data", name, "--out", "out")
    assert str(tmp_path / "data") in message and "https://github.com/" in message and "test.txt" in message


@pytest.mark.parametrize("name", list(DATASETS))
def test_each_set_has_a_datamodule(name):
    assert getattr(datamodules, name)().dataset.name == name


def test_a_set_is_found_by_any_usual_name_and_owns_up_to_another_split(tmp_path):
    root = make_folder(tmp_path / "data" / "sirst", masks=True, clicks=False)
    (root / "train.txt").write_text("f00\nf01")
    assert "2 training and 10 test frames; split: train.txt (NOT the paper's" in NUAA().describe()


@given(st.integers(30, 200), st.integers(1, 100))
def test_a_split_stays_as_frames_are_added(count, added):
    ids = [f"frame{i}" for i in range(count + added)]
    (train, test), (more_train, more_test) = hold_out(ids[:count], 0.2, "0"), hold_out(ids, 0.2, "0")
    assert test and {*train} <= {*more_train} and {*test} <= {*more_test}


@given(st.integers(2, 9), st.floats(0.001, 0.999), st.text())
def test_even_a_tiny_set_has_both_sides(count, share, seed):
    assert all(hold_out([str(i) for i in range(count)], share, seed))


def test_a_frame_without_a_row_is_not_background(folder):
    (folder / "points.csv").write_text("image,x,y\nf00,5,5\nf01,,\nf02,6,6\n")
    assert sorted(Folder(str(folder)).ids("all")) == ["f00", "f01", "f02"]


def test_all_problems_are_listed_at_once_before_any_work(folder, cache, tmp_path):
    (folder / "points.csv").write_text("image,x,y\nf00,96,5\ngone.png,1,1\nf01,1,1\nf02,x,1\n")
    (folder / "images/f01.png").write_text("no picture")
    write_png(folder / "images/f03.bmp", np.zeros((4, 4), np.uint8))
    (folder / "train.txt").write_text("f00\nf04\n")
    (folder / "test.txt").write_text("f05\nf04\n")
    message = refused("fit", "--model", "ACM", "--data", "Folder", "--data.root", folder)
    for problem in (
        "6 problems",
        "csv:2: 'f00': click x=96",
        "csv:3: no frame",
        "csv:5: 'x'",
        "f01.png: not a readable",
        "same id 'f03'",
        "test.txt:2: 'f04' is in both",
    ):
        assert problem in message
    assert not cache.exists() and not (tmp_path / "runs").exists()


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """The two repositories on loopback, with two frames in them."""
    served = tmp_path / "served"
    source = make_folder(served / "sirst-commit", frames=2, masks=True, clicks=False)
    for mask in list((source / "masks").iterdir()):
        mask.rename(mask.with_stem(mask.stem + "_pixels0"))
    shutil.make_archive(served / "sirst", "zip", served, source.name)
    lists = {"50_50/train.txt": b"f00\r\n", "50_50/test.txt": b"f01"}
    for name, content in lists.items():
        (served / name.partition("/")[2]).write_bytes(content)
    frames = {path.relative_to(source).as_posix(): path.read_bytes() for path in source.rglob("*.png")}
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        for name, value in {
            "ARCHIVE_URL": f"{url}/sirst.zip",
            "LISTS_URL": url,
            "LISTS_DIGEST": download.digest(lists),
            "FRAMES_DIGEST": download.digest(frames),
        }.items():
            monkeypatch.setattr(download, name, value)
        yield served
        server.shutdown()


def test_download_happens_once(mirror):
    assert "Downloading" in mclc("label", "--data", "NUAA", "--data.download", "true", "--out", "a")
    assert "Downloading" not in mclc("label", "--data", "NUAA", "--data.download", "true", "--out", "b")
    assert report("b/report.json")["targets"] == 2


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda served: (served / "test.txt").write_text("f00"), "checksum"),
        (lambda served: shutil.make_archive(served / "sirst", "zip", served, "sirst-commit/images"), "checksum"),
        (lambda served: (served / "sirst.zip").write_text("cut"), "whole zip"),
        (lambda served: (served / "sirst.zip").unlink(), "404"),
    ],
)
def test_a_bad_download_saves_nothing(mirror, tmp_path, spoil, message):
    spoil(mirror)
    with pytest.raises(UserError, match=message):
        NUAA(download=True).fetch()
    assert not (tmp_path / "data").exists()
