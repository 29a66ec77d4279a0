"""Classes from the labels to every output."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

from mclc import checkpoints, load_detector
from mclc.datasets.folder import Folder
from mclc.frames.masks import write_png
from mclc.labels.rejections import FILE_NAME
from tests.helpers import checkpoint_in, mclc, refused, report, rows_of
from tests.motion.filming import SHAPE, spot
from tests.naming.scenes import FRAMES, KINDS, labelled, place, scene

ONE_STEP = "--detector.learning_rate=1e-9", "--trainer.max_epochs=1", "--data.crops_per_epoch=16", "--data.replay=0"


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    """From one click on each of three tracks a class, in frames that are not complete."""
    home = tmp_path_factory.mktemp("taught")
    said = mclc("fit", labelled(home / "clips", range(3), FRAMES, "no"), "--trainer.default_root_dir", home)
    assert "only the classes are learnt" in said and "=moth 3, Möwe 3" in said
    return checkpoint_in(home)


def test_three_clicks_teach_a_class_and_leave_the_detector_alone(taught):
    tracks = sorted(load_detector(taught).tracks(scene(KINDS, 20)), key=lambda track: track.y_first)
    assert [track.class_name for track in tracks] == list(KINDS) and tracks[0].class_confidence > 0.6
    own, starter = (load_detector(name).network.state_dict() for name in (taught, "starter"))
    assert all(torch.equal(own[name], starter[name]) for name in starter)


def test_a_name_firms_up_as_the_track_grows(taught):
    names = [
        found.class_name for result in load_detector(taught).track(scene(KINDS[1:])) for found in result.detections
    ]
    assert names[:4] == ["unknown"] * 4 and names[-20:] == ["=moth"] * 20


def test_every_file_has_the_final_class_and_reads_back(taught):
    Path("clips").mkdir()
    np.save("clips/a.npy", scene(KINDS, 21))
    predict = "predict", "--ckpt_path", taught, "--images=clips", "--track", "--masks=false"
    said = mclc(*predict, "--out=out", "--labels=coco", "--jsonl")
    lines = [json.loads(line) for line in said.splitlines() if line.startswith("{")]
    assert {found["class"] for line in lines for found in line["events"] if "class" in found} == set(KINDS)
    for table, column in (("detections", "y"), ("tracks", "y_first")):
        rows = rows_of(f"out/{table}.csv")
        assert {(row["class"], float(row[column]) > 50) for row in rows} == {("Möwe", False), ("'=moth", True)}
    for export in ("mot", "cvat", "coco"):
        frames = Folder("clips", clicks=str(Path("out", export).absolute())).annotations.frames
        read = {(click.class_name, click.y > 50) for clicks in frames.values() for click in clicks}
        assert read == {("Möwe", False), ("=moth", True)}, export

    mclc(*predict, "--out=gulls", "--classes=möwe", "--labels=yolo")
    assert [row["class"] for row in rows_of("gulls/tracks.csv")] == ["Möwe"]
    assert len(rows_of("gulls/detections.csv")) >= FRAMES - 2
    names = Path("gulls/labels/classes.txt").read_text("utf-8").splitlines()
    assert names[int(Path("gulls/labels/a/frame_000002.txt").read_text().split()[0])] == "Möwe"


def test_a_class_that_cannot_be_reported_is_refused():
    np.save("a.npy", scene(KINDS, frames=3))
    predict = "predict", "--ckpt_path=starter", "--images=a.npy", "--out=out"
    assert "needs --track" in refused(*predict, "--classes=drone")
    assert "It has: drone, bird, airplane, helicopter, unknown" in refused(*predict, "--classes=drones", "--track")


def test_the_test_gives_a_confusion_matrix_and_shows_what_was_named_wrongly(taught):
    table = labelled("others", (10, 11), step=10) / "points.csv"
    rows = table.read_text("utf-8").splitlines()
    table.write_text(
        "\n".join(row.replace("=moth", "möwe") if row.startswith("1-11") else row for row in rows), "utf-8"
    )
    said = mclc(
        "test", "--ckpt_path", taught, "--data.root=others", "--data.test_share=1", "--track", "--report=r.json"
    )
    figures = report("r.json")
    assert {key: count for key, count in figures.items() if key.startswith("confusion/")} == {
        "confusion/=moth/=moth": 1,
        "confusion/Möwe/=moth": 1,
        "confusion/Möwe/Möwe": 2,
    }
    assert figures["class/=moth/precision"] == 0.5 and figures["mean_class_recall"] == pytest.approx(5 / 6)
    (page,) = taught.parents[1].glob("report*.html")
    assert "wrong alarms an hour" in said and "Möwe, called =moth" in page.read_text("utf-8")


def test_fit_learns_classes_unasked_with_each_on_both_sides_and_a_rejected_track_as_none():
    clips = labelled("clips", range(3), step=10)
    np.save("clips/balloon.npy", [80 + spot(20 + n, 50, 90, 4) + frame % 3 for n, frame in enumerate(scene([]))])
    (clips / FILE_NAME).write_text(json.dumps({"format": 1, "frames": {"balloon/000020": [[40, 50]]}}))
    said = mclc("fit", clips, *ONE_STEP, "--detector.tune_verifier=false", "--trainer.accelerator=cpu")
    dataset = Folder(str(clips))
    assert all(dataset.classes_in(dataset.ids(side)).keys() == set(KINDS) for side in ("train", "test"))
    assert "no target 1" in said and "so the test has none" not in said
    assert [track.class_name for track in load_detector(checkpoint_in()).tracks("clips/balloon.npy")] == ["unknown"]
    assert checkpoints.classifier(checkpoints.load(checkpoint_in(name="last"))).classes == sorted(KINDS)


def test_fit_names_a_class_that_is_too_rare_to_test():
    clips = labelled("clips", range(3), step=10)
    np.save("clips/rare.npy", scene(KINDS[:1]))
    with (clips / "points.csv").open("a") as table:
        table.write("\nrare.npy#5,{},{},owl,1,".format(*place(KINDS[0], 5)))
    assert "the class owl, so the test has none" in mclc("fit", clips, "--dry_run")


def test_where_the_labels_are_stills_each_detection_is_named():
    rng, rows = np.random.default_rng(0), ["image,x,y,class"]
    for number, (x, y) in enumerate(rng.integers(15, (50, 80), (20, 2))):
        bar = sum(spot(x + 60 + step, y, 35, 1.0) for step in range(-3, 4))
        ground = rng.uniform(40, 120) + np.linspace(0, rng.uniform(-20, 20), SHAPE[1]) + rng.normal(0, 1.5, SHAPE)
        write_png(Path(f"stills/{chr(97 + number)}.png"), (ground + spot(x, y, 90, 1.5) + bar).astype(np.uint8))
        rows += [f"{chr(97 + number)}.png,{x},{y},buoy", f"{chr(97 + number)}.png,{x + 60},{y},ship"]
    Path("stills/points.csv").write_text("\n".join(rows))
    mclc("fit", "stills", *ONE_STEP[:3], "--trainer.accelerator=cpu")
    mclc("test", "--ckpt_path", checkpoint_in(), "--report=r.json")
    assert report("r.json")["mean_class_recall"] == 1
    mclc("predict", "--ckpt_path", checkpoint_in(), "--images=stills/a.png", "--out=out", "--classes=ship")
    assert [(row["class"], float(row["x"]) > 65) for row in rows_of("out/detections.csv")] == [("ship", True)]
