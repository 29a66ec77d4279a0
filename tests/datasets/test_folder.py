import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from mclc.datamodules import Folder as FolderModule
from mclc.datasets.folder import Folder
from mclc.datasets.splitting import hold_out
from mclc.errors import DataWarning
from mclc.frames.masks import write_mask, write_png
from mclc.frames.names import folder_of
from mclc.frames.sources.base import StoredFrame
from mclc.frames.sources.still import Still
from mclc.motion.sequences import PROBES
from tests.helpers import TINY, blob, checkpoint_in, flight, make_folder, mclc, refused, report, write_video


def sides(root, **options):
    roles = FolderModule(root=str(root), **options).splits
    return roles.train, roles.validation, roles.test


@pytest.fixture
def flights(tmp_path):
    """Three folders of frames, two stacks and a video."""
    root, rows = tmp_path / "flights", ["image,x,y"]
    for name in ("a", "b", "c"):
        for number, frame in enumerate(flight(6)):
            write_png(root / name / f"{number}.png", frame)
        rows += [f"{name}/{number}.png,{10 + 2 * number},20" for number in range(6)]
    tifffile.imwrite(root / "d.tif", np.stack(flight(6)))
    np.save(root / "e.npy", flight(6))
    write_video(root / "f.mkv", flight(6))
    rows += [f"{name}#{number},{10 + 2 * number},20" for name in ("d.tif", "e.npy", "f.mkv") for number in range(6)]
    (root / "points.csv").write_text("\n".join(rows))
    return root


@pytest.mark.parametrize("seed", range(5))
def test_a_clip_or_sequence_stays_on_one_side(flights, seed):
    train, validation, test = ({*map(folder_of, ids)} for ids in sides(flights, split_by="sequence", split_seed=seed))
    assert train and validation and test and sorted([*train, *validation, *test]) == list("abcdef")


def test_clips_train_and_test(flights, monkeypatch):
    monkeypatch.setattr("mclc.datamodules.frames.KEPT_BYTES", 0)
    assert "36 found (18 in 3 clips), 36 used" in mclc("fit", *TINY, "--data.root", flights, "--data.test_share", 0.1)
    mclc("test", "--ckpt_path", checkpoint_in(), "--data.test_share", 1, "--report", "r.json")
    assert report("r.json")["targets"] == 36


def test_label_writes_the_frames_before_a_clips_test_frames_too(flights):
    assert Folder(str(flights)).split.gap
    mclc("label", flights, "--out", "labels")
    assert len(list(Path("labels/masks").rglob("*.png"))) == 36


def test_the_end_of_an_only_sequence_is_held_out(tmp_path):
    np.save(tmp_path / "clip.npy", flight(10))
    (tmp_path / "points.csv").write_text("video,frame,x,y\n" + "".join(f"clip.npy,{i},5,5\n" for i in range(10)))
    dataset = Folder(str(tmp_path), split_by="sequence")
    assert dataset.ids("test") == ["clip/000008", "clip/000009"]
    with pytest.warns(DataWarning, match="only sequence"):
        dataset.check("test", decode=False)


def test_the_split_of_format_1_is_frame_by_frame(flights):
    ids = Folder(str(flights)).ids("all")
    assert sides(flights, split_by="frame", split_version=1)[2] == hold_out(sorted(ids), 0.2, "test/0")[1]


def test_sequences_with_their_own_images_and_masks_stay_whole(tmp_path):
    for name in "abcd":
        for number in range(5):
            write_png(tmp_path / name / "images" / f"{number}.png", blob(radius=9 + number / 9)[0])
            write_mask(tmp_path / name / "masks" / f"{number}.png", blob()[1])
    train, validation, test = ({*map(folder_of, ids)} for ids in sides(tmp_path, split_by="sequence"))
    assert sorted([*train, *validation, *test]) == list("abcd")


@pytest.mark.parametrize("side_by_side", [True, False])
def test_several_sets_train_as_one_and_are_reported_each(tmp_path, side_by_side):
    coast = make_folder(tmp_path / "sets/coast", masks=True, clicks=False)
    (coast / "test.txt").write_text("f00\nf01\nf02")
    hills = make_folder(tmp_path / "sets/hills", masks=True, seed=100)
    roots = ["--data.root", coast.parent] if side_by_side else ["--data.root", coast, "--data.also+", hills]
    assert "2 sets" in mclc("fit", *TINY, *roots)
    output = mclc("test", "--ckpt_path", checkpoint_in(), "--report", "r.json")
    figures = report("r.json")
    assert figures["coast/frames"] == 3 and figures["frames"] == 3 + figures["hills/frames"] > 3
    assert [line.split()[0] for line in output.splitlines() if re.match("(coast|hills|all) ", line)] == [
        "coast",
        "hills",
        "all",
    ]


def test_a_frame_with_a_mask_but_no_click_is_used_and_every_count_adds_up(tmp_path):
    root = make_folder(tmp_path / "set", masks=True)
    (root / "points.csv").write_text("image,x,y\nf00,5,5\n")
    write_png(root / "images/unlabelled.png", blob()[0])
    output = mclc("fit", *TINY, "--data.root", root)
    listed, tested = map(int, re.search(r"(\d+) training and (\d+) test", output).groups())
    trained, validated = map(int, re.search(r"Training on (\d+) frames, validating on (\d+)\.", output).groups())
    assert trained + validated == listed and listed + tested == 12
    assert "13 found, 12 used: 1 with clicks and 11 with only a mask" in output
    assert "1 frame without clicks or a mask: unlabelled" in output and "too few" in output


def test_a_set_without_any_target_is_not_trained_on(folder):
    (folder / "points.csv").write_text("image,x,y\n" + "".join(f"f{number:02},,\n" for number in range(12)))
    assert "has a target" in refused("fit", *TINY, "--data.root", folder)


def test_classes_are_counted_and_can_be_chosen(folder):
    rows = "image,x,y,class\nf00,5,5,drone\nf01,6,6,Drone\nf01,30,30,bird\nf02,9,9,bird\nf02,50,50,ignore\n"
    (folder / "points.csv").write_text(rows)
    output = mclc("label", folder, "--data.classes", "drone", "--out", "out")
    assert "drone 1, Drone 1; as background: bird 2" in output and "1 region in 1 frame" in output
    assert (report("out/report.json")["frames"], report("out/report.json")["targets"]) == (3, 2)
    assert "There are: Drone, bird" in refused("label", folder, "--data.classes", "ship", "--dry_run")


def test_found_no_clicks_names_what_it_passed_over(folder):
    (folder / "points.csv").rename(folder / "clicks.dat")
    assert "clicks.dat (not in a format" in refused("label", folder, "--dry_run")


def test_a_dry_run_writes_nothing(folder, cache, tmp_path):
    assert "formats      points.csv" in mclc("label", folder, "--dry_run")
    assert "Training on" in mclc("fit", folder, "--dry_run")
    assert [path.name for path in tmp_path.iterdir()] == ["frames"]


def test_anti_uav_clips_leave_their_visible_twins_out(tmp_path):
    for camera, box in (("infrared", [8, 18, 5, 5]), ("visible", [1, 1, 9, 9])):
        write_video(tmp_path / "set/flight" / f"{camera}.mkv", flight(2))
        (tmp_path / "set/flight" / f"{camera}.json").write_text(json.dumps({"exist": [1, 0], "gt_rect": [box, []]}))
    clicks = Folder(str(tmp_path / "set")).annotations.frames
    assert {id_: [(click.x, click.y) for click in each] for id_, each in clicks.items()} == {
        "flight/infrared/000000": [(10, 20)],
        "flight/infrared/000001": [],
    }


def test_labelling_decodes_each_true_mask_once(tmp_path, monkeypatch):
    root, decoded, decode = make_folder(tmp_path / "set", masks=True, clicks=False), [], Still.decode
    monkeypatch.setattr(Still, "decode", lambda self, index: decoded.append(self.path) or decode(self, index))
    mclc("label", "--data", "Folder", "--data.root", root, "--out", "out")
    assert sorted(path for path in decoded if path.parent.name == "masks") == sorted((root / "masks").iterdir())


def test_an_ignored_region_raises_no_false_alarm(tmp_path, trained):
    for number in range(2):
        write_png(tmp_path / "set" / f"{number}.png", blob((64, 96), [(30, 20), (70, 40)], radius=2)[0])
    table = "image,x,y,class,xmin,ymin,xmax,ymax\n0,30,20\n1,30,20\n1,,,ignore,60,30,80,50\n"
    (tmp_path / "set/points.csv").write_text(table)
    run = shutil.copytree(trained.parents[1], "run")
    mclc("test", "--ckpt_path", run, "--data.root", "set", "--data.test_share", 1, "--report", "r.json")
    assert (report("r.json")["pd"], report("r.json")["false_alarms"]) == (1, 1)


@pytest.mark.parametrize("command", ["label", "fit"])
def test_a_dry_run_decodes_only_a_few_frames(command, monkeypatch):
    root, decoded, decode = make_folder(Path("many"), frames=60), set(), StoredFrame.decode
    monkeypatch.setattr(StoredFrame, "decode", lambda self: decoded.add(self.path) or decode(self))
    assert "60" in mclc(command, root, "--dry_run")
    assert 0 < len(decoded) <= 2 * PROBES + 1  # to tell whether they are a sequence
