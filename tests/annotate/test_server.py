import json
import mimetypes
import re
import threading
from urllib.request import Request, urlopen

import numpy as np
import pytest

from mclc.annotate.server import create_app
from mclc.annotate.session import Session
from mclc.datasets.folder import Folder
from mclc.files.table import Table
from mclc.frames.masks import write_png
from mclc.pseudo.learned import Learned
from mclc.pseudo.mclc import MCLC
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision
from tests.helpers import blob, mclc, refused, spawn


def client(folder):
    session = Session(Folder(str(folder)), [MCLC(), Learned()])
    page = create_app(session).test_client()
    page.get(f"/?token={session.token}").close()
    return page


def change(page, id_, **body):
    return page.post("/api/targets", query_string={"id": id_}, json=body)


@pytest.mark.parametrize("labeller", [MCLC(), Learned()])
def test_training_gets_the_masks_that_the_page_showed(folder, labeller):
    page = client(folder)
    change(page, "f00", add=[{"x": 9, "y": 9, "box": [5, 6, 12, 12]}, {"x": 40, "y": 41, "size": "point"}])
    shown = np.zeros((72, 96), bool)
    for target in page.get(f"/api/targets?id=f00&labeller={type(labeller).__name__}").json["targets"]:
        shown[tuple(np.array(target["pixels"]).T[::-1])] = True
    frame = Labels(Folder(str(folder)), Supervision(), labeller).get("f00")
    assert len(frame.clicks) == 4 and np.array_equal(frame.result.mask, shown)


def test_an_existing_file_keeps_its_form_rows_and_columns(folder):
    before = "港口\r\nNote;Y;X;Image\r\n好;2,0;1;f00.png\r\nlost;4;3;gone.png\r\nodd;?;1;f00\r\ndusk;;;f01\r\n"
    (folder / "points.csv").write_bytes(before.encode("gbk"))
    page = client(folder)
    change(page, "f00", add=[{"x": 7, "y": 8}])
    change(page, "f00", remove=[{"x": 1, "y": 2}])
    change(page, "f00", add=[{"x": 1, "y": 2}])
    change(page, "f01", add=[{"x": 5, "y": 6, "size": "spot"}])
    after = "港口\r\nNote;Y;X;Image;size\r\n;8;7;f00.png;\r\n好;2;1;f00.png;\r\n"
    after += "lost;4;3;gone.png;\r\nodd;?;1;f00;\r\ndusk;6;5;f01;spot\r\n"
    assert (folder / "points.csv").read_bytes().decode("gbk") == after


def test_no_target_and_unlabelled_are_different(folder):
    (folder / "points.csv").unlink()
    write_png(folder / "images/=cmd.png", blob()[0])
    page = client(folder)
    change(page, "=cmd", lookedAt=True)
    change(page, "f01", add=[{"x": 1, "y": 1}])
    change(page, "f01", remove=[{"x": 1, "y": 1}])
    assert (folder / "points.csv").read_text() == "image,x,y,size\n'=cmd.png,,,\n"
    assert Folder(str(folder)).annotations.frames == {"=cmd": {}}


def test_two_servers_lose_none_of_each_others_clicks(folder):
    def click_along(page, y):
        for x in range(15):
            change(page, "f00", add=[{"x": x, "y": y}])

    threads = [threading.Thread(target=click_along, args=(client(folder), y)) for y in (0, 1)]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    assert len(Folder(str(folder)).annotations.frames["f00"]) == 2 + 30


def test_a_failed_save_is_reported_and_forgotten(folder, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    page = client(folder)
    with monkeypatch.context() as patch:
        patch.setattr(Table, "write_lines", full_disk)
        response = change(page, "f00", add=[{"x": 1, "y": 1}])
    assert response.status_code == 500 and "No space" in response.json["error"]
    assert len(change(page, "f00", add=[{"x": 2, "y": 2}]).json["targets"]) == 3


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"headers": {"Host": "other.invalid"}}, 400),
        ({"headers": {"Origin": "http://other.invalid"}}, 403),
        ({"headers": {"Origin": "http://localhost:9"}}, 403),
        ({"headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ({"query_string": {"id": "../points"}}, 404),
        ({"json": {"add": [{"x": 96, "y": 0}]}}, 422),
        ({"json": {"add": [{"x": 1, "y": 0, "size": "=1"}]}}, 422),
        ({"json": {"add": [{"x": "1", "y": 0}]}}, 400),
        ({"json": []}, 400),
        ({"content_type": "text/plain"}, 415),
    ],
)
def test_foreign_and_bad_requests_change_nothing(folder, request_, status):
    before = (folder / "points.csv").read_bytes()
    response = client(folder).post(
        "/api/targets", **{"query_string": {"id": "f00"}, "json": {"add": [{"x": 1, "y": 1}]}} | request_
    )
    assert response.status_code == status and (folder / "points.csv").read_bytes() == before


def test_only_the_folders_frames_are_served(folder):
    write_png(folder.parent / "outside.png", blob()[0])
    page = client(folder)
    for url in ("/api/pixels?id=../../outside", f"/api/pixels?id={folder.parent}/outside.png", "/static/../server.py"):
        assert page.get(url).status_code == 404


def test_killing_the_server_loses_no_acknowledged_click(folder):
    server = spawn("annotate", folder, "--port", 0)
    try:
        url, port, token = re.search(r"(http://127.0.0.1:(\d+))/\?(token=\w+)", server.stdout.readline()).groups()
        assert "--port" in refused("annotate", folder, "--port", port)
        body = json.dumps({"add": [{"x": 3, "y": 4}]}).encode()
        urlopen(Request(f"{url}/api/targets?id=f05&{token}", body, {"Content-Type": "application/json"})).close()
    finally:
        server.kill()
        server.communicate()
    assert "f05.png,3,4," in (folder / "points.csv").read_text()


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"headers": {"Origin": "http://other.invalid"}}, 403),
        ({"headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ({"content_type": "text/plain"}, 415),
        ({"json": {"action": "start", "config": "a.yaml"}}, 400),
    ],
)
def test_only_the_page_can_start_a_training_and_never_with_options(folder, request_, status):
    page = client(folder)
    assert page.post("/api/training", **{"json": {"action": "start"}} | request_).status_code == status
    assert page.get("/api/training").json["state"] == "idle"


def test_scripts_have_their_type_whatever_the_registry_says(folder, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_, **options: ("text/plain", None))
    page = client(folder)
    types = [page.get(url).mimetype for url in ("/", "/static/app.js", "/static/style.css")]
    assert types == ["text/html", "text/javascript", "text/css"]


def test_a_moved_target_keeps_its_class_and_note_and_a_region_to_ignore_stays(folder):
    (folder / "points.csv").write_text("image,x,y,class,note\nf00,1,2,drone,first\nf00,50,50,ignore,\n")
    page = client(folder)
    shown = page.get("/api/targets?id=f00").json["targets"][0]["click"]
    state = change(page, "f00", remove=[shown], add=[shown | {"x": 3, "y": 4}]).json
    assert (folder / "points.csv").read_text() == "image,x,y,class,note\nf00,3,4,drone,first\nf00,50,50,ignore,\n"
    assert len(state["targets"]) == len(state["ignored"]) == 1


def test_every_request_needs_the_token(folder):
    session, before = Session(Folder(str(folder)), [MCLC()]), (folder / "points.csv").read_bytes()
    app = create_app(session)
    for rule in app.url_map.iter_rules():
        for query in ("id=f00", "id=f00&token=é", f"id=f00&token={session.token[:-1]}"):
            path, method = rule.rule.replace("<path:filename>", "app.js"), min(rule.methods - {"HEAD", "OPTIONS"})
            answer = app.test_client().open(f"{path}?{query}", method=method, json={"add": [{"x": 1, "y": 1}]})
            assert answer.status_code == 403 and session.token not in answer.text + str(answer.headers)
    assert (folder / "points.csv").read_bytes() == before and session.token != Session(session.dataset, [MCLC()]).token


def test_one_outline_that_is_corrected_in_two_tabs_stays_one_target(folder):
    (folder / "points.csv").write_text("image,x,y\nf00,10,12\n")
    tabs, click = (client(folder), client(folder)), {"x": 10, "y": 12}
    for tab, outline in zip(tabs, ([[10, 12]], [[10, 12], [11, 12]]), strict=True):
        change(tab, "f00", remove=[click], add=[click | {"outline": outline}])
    assert [len(each.outline) for each in Folder(str(folder)).annotations.frames["f00"]] == [2]
    statuses = [
        change(tab, "f00", remove=[click], add=[{"x": 20 + x, "y": 9}]).status_code for x, tab in enumerate(tabs)
    ]
    assert statuses == [200, 422] and len(Folder(str(folder)).annotations.frames["f00"]) == 1


def test_undo_leaves_the_rectangles_of_others_and_a_covered_label_is_told_of(folder):
    def draw(page, box):
        return page.post("/api/ignore?id=f00", json={"box": box}).json

    (folder / "points.csv").write_text("image,x,y\nf00,2,2\n")
    page, other_server = client(folder), client(folder)
    first = draw(page, [0, 0, 9, 9])
    assert "covers 1 label" in first["note"] and page.get("/api/targets?id=f00").json["targets"][0]["isIgnored"]
    assert "it covers 1 label" in mclc("label", folder, "--dry_run")
    draw(page, [5, 5, 14, 14])
    draw(other_server, [30, 30, 31, 31])
    page.post("/api/history", json={"edit": first["edit"]})
    assert Folder(str(folder)).picture("f00").blind.sum() == 104


def test_the_last_training_is_taken_up_after_a_restart(folder, trained):
    def status(home, has_ended):
        last = {"home": str(home), "has_ended": has_ended}
        (folder / ".mclc-training.json").write_text(json.dumps({"format": 1, "entries": {"last": last}}))
        page = client(folder)
        return page.get("/api/training").json["state"], page.get("/api/proposals?id=f00").json["detector"]

    home = trained.parents[2]
    assert status(home, False) == ("stopped", "the starter") and status(home, True) == ("done", "your detector")
    assert status(folder / "gone", True) == ("failed", "the starter")
