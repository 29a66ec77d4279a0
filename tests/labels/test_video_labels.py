"""Each tool's own numbering of a clip's frames; and which frames nobody has looked at."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from mclc.frames.layouts.discovery import read_layout
from mclc.frames.layouts.splits import read_split
from mclc.frames.masks import write_png
from mclc.labels.discovery import find_clicks, read_clicks
from tests.helpers import flight, mclc, rows_of, write_video

BLANK = np.zeros((40, 50), np.uint8)


def read(files, clips=("a",)):
    """By frame, the x of its clicks."""
    for clip in clips:
        np.save(f"{clip}.npy", [BLANK] * 10)
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    annotations = find_clicks(read_layout(Path.cwd()))
    assert not annotations.problems
    return {id_.replace("/00000", ""): [click.x for click in clicks] for id_, clicks in annotations.frames.items()}


def task(id_, source, start, stop, step=1, subset="default", size=None):
    values = {"id": id_, "size": size or len(range(start, stop + 1, step)), "subset": subset, "source": source}
    values |= {"start_frame": start, "stop_frame": stop, "frame_filter": f"step={step}" * (step > 1)}
    return "<task>" + "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items()) + "</task>"


def cvat(tasks, *tracks):
    meta = tasks[0] if len(tasks) == 1 else f"<project><tasks>{''.join(tasks)}</tasks></project>"
    shapes = '<points frame="{}" points="{}"/><points frame="{}" outside="1" points="1,1"/>'.format
    body = (f'<track task_id="{id_}">{shapes(frame, f"{x},5", frame + 1)}</track>' for id_, frame, x in tracks)
    return {"annotations.xml": f"<annotations><meta>{meta}</meta>{''.join(body)}</annotations>"}


def test_cvat_shows_only_the_frames_of_its_step():
    assert read(cvat([task(1, "a.npy", 2, 8, 3)], (1, 5, 7))) == {"a2": [], "a5": [7], "a8": []}


@pytest.mark.parametrize(
    "marks, empty",
    [
        ("..kx  xo..", (0, 1, 7, 8, 9)),
        ("..kxo.kx  ", (0, 1, 4, 5)),
        ("   xxo....", (5, 6, 7, 8, 9)),
    ],
)
def test_frames_that_were_deleted_in_cvat_are_unlabelled(marks, empty):
    """k is a key frame, x lies between two, and o is outside."""
    shapes = "".join(
        f'<points frame="{frame}" keyframe="{int(mark != "x")}" outside="{int(mark == "o")}" points="7,5"/>'
        for frame, mark in enumerate(marks)
        if mark in "kxo"
    )
    found = read({"a.xml": f"<annotations><meta>{task(1, 'a.npy', 0, 9)}</meta><track>{shapes}</track></annotations>"})
    assert found == {f"a{n}": [7] for n, mark in enumerate(marks) if mark in "kx"} | {f"a{n}": [] for n in empty}


@pytest.mark.parametrize("offset", [3, 0])
def test_a_cvat_project_for_images_puts_each_clips_labels_on_its_own_frames(offset):
    meta = f"<project><tasks>{task(1, 'a.npy', 0, 2)}{task(2, 'b.npy', 0, 4)}</tasks></project>"
    images = "".join(
        f'<image name="frame_{first + n:06}" task_id="{id_}"><points points="{n},5"/></image>'
        for id_, first, count in ((1, 0, 3), (2, offset, 5))
        for n in range(count)
    )
    found = read({"annotations.xml": f"<annotations><meta>{meta}</meta>{images}</annotations>"}, "ab")
    assert found == {f"a{n}": [n] for n in range(3)} | {f"b{n}": [n] for n in range(5)}


def test_in_a_cvat_project_numbers_run_on_within_a_subset():
    tasks = [
        task(1, "a.npy", 0, 2, 2),
        task(2, "b.npy", 0, 1),
        task(3, "c.npy", 0, 0, subset="x"),
        task(4, "d.npy", 0, 9),
    ]
    found = read(cvat(tasks, (1, 2, 7), (2, 5, 8), (3, 0, 9)), "abcd")
    assert found == {"a0": [], "a2": [7], "b0": [], "b1": [8], "c0": [9]}


def test_cvats_saved_frames_keep_their_numbers():
    for number in (0, 2, 4):
        write_png(Path(f"images/frame_{number:06}.PNG"), BLANK)
    found = read(cvat([task(1, "gone.mp4", 0, 4, 2)], (1, 2, 7)), clips=())
    assert found == {"frame_000000": [], "frame_000002": [7], "frame_000004": []}


def test_yolo_and_coco_exports_of_clips_go_by_their_folder_or_name():
    coco = {
        "images": [{"id": 1, "file_name": "frame_000004.PNG"}],
        "annotations": [{"image_id": 1, "bbox": [7, 7, 1, 1]}],
    }
    files = {"a/obj_train_data/frame_000003.txt": "0 0.41 0.5 0.1 0.1", "a/obj_train_data/frame_000006.txt": ""}
    files |= {"b/annotations/instances_default.json": coco, "c.json": coco}
    assert read(files, "abc") == {"a3": [20], "a6": [], "b4": [7], "c4": [7]}


@pytest.mark.parametrize("count, frames", [(10, (2, 4)), (5, (1.5, 2.5))])
def test_label_studio_interpolates_at_its_own_frame_rate(count, frames):
    keys = [
        {"frame": frame, "x": x, "y": 0, "width": 2, "height": 5} for frame, x in zip(frames, (10, 30), strict=True)
    ]
    keys[1]["enabled"] = False
    result = [{"value": {"framesCount": count, "sequence": keys}}]
    tasks = [
        {"data": {"video": f"/up/{clip}.npy"}, "annotations": [{"result": result}] * (clip == "a")} for clip in "ab"
    ]
    assert read({"a.json": tasks}, "ab") == {f"a{n}": {1: [5], 2: [10], 3: [15]}.get(n, []) for n in range(10)}


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize("rate, duration", [(25, 2), (25, 2.3), (24, 2.2), (60, 2), (10, 2.5)])
def test_label_studios_boxes_are_on_the_picture_that_it_showed(rate, duration, has_times):
    write_video(Path("a.mkv"), [BLANK] * 50)
    frames = [2, rate - 1, 2 * rate - 2]
    keys = [{"frame": n, "enabled": False, "x": 10, "y": 0, "width": 2, "height": 5} for n in frames]
    keys = [key | {"time": key["frame"] / rate} if has_times else key for key in keys]
    result = [{"value": {"framesCount": math.ceil(duration * rate), "duration": duration, "sequence": keys}}]
    read({"a.json": [{"data": {"video": "a.mkv"}, "annotations": [{"result": result}]}]}, ())
    labelled = [id_ for id_, clicks in find_clicks(read_layout(Path.cwd())).frames.items() if clicks]
    assert labelled == [f"a/{(n - 1) * 25 // rate:06}" for n in frames]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("form", ["full", "minimal"])
@pytest.mark.parametrize("days, ids", [((1, 2), (9, 3)), ((1, 1), (9, 10))])
def test_label_studios_newest_annotation_counts(form, order, days, ids):
    write_png(Path("a.png"), BLANK)
    dates = [{"updated_at": f"2024-03-0{day}T10:00:00Z"} for day in days]
    both = list(zip(dates, ids, ({"x": 21, "y": 9}, {"x": 41, "y": 9}), strict=True))[::order]
    annotations = [date | {"id": id_, "result": [{"value": point}]} for date, id_, point in both]
    minimal = [date | {"id": 1, "annotation_id": id_, "img": "a.png", "kp": [point]} for date, id_, point in both]
    full = [{"data": {"img": "a.png"}, "annotations": annotations}]
    assert read({"export.json": full if form == "full" else minimal}, ()) == {"a": [20]}


def test_label_studios_tasks_that_nobody_opened_stay_unlabelled():
    for name in "ab":
        write_png(Path(f"{name}.png"), BLANK)
    assert read({"min.json": [{"img": "a.png", "annotation_id": 1}, {"img": "b.png", "id": 2}]}, ()) == {"a": []}


@pytest.mark.parametrize(
    "frames, empty", [((2, 3, 4, 5, 7), [5]), ((1, 3, 5, 9), [6]), ((1, 5, 10), []), ((1, 4, 7, 10), [])]
)
def test_mot_counts_from_one_and_a_frame_is_empty_only_in_a_steady_run(frames, empty):
    found = read(
        {"gt/gt.txt": "".join(f"{frame},1,8,8,1,1,1,1,1\n" for frame in frames), "det/det.txt": "1,-1,1,1,3,3,1"}
    )
    assert found == {f"a{frame - 1}": [7] for frame in frames} | {f"a{number}": [] for number in empty}


def test_a_mot_file_with_a_frame_0_counts_from_there():
    assert read({"gt/gt.txt": "1,1,9,8,1,1,1,0,1\n0,1,8,8,1,1,1,0,1"}) == {"a0": [8], "a1": [9]}


def test_mot_goes_by_the_numbers_in_the_pictures_names():
    for number in (0, 5, 10):
        write_png(Path(f"img1/clip-{number}.png"), BLANK)
    assert read({"gt/gt.txt": "0,1,8,8,1,1,1,0,1\n10,1,9,8,1,1,1,0,1"}, ()) == {"img1/clip-0": [8], "img1/clip-10": [9]}


@pytest.mark.parametrize("name, between", [("a.txt", ","), ("a.csv", ";"), ("a.txt", " "), ("a.txt", ", ")])
def test_darklabel_counts_from_0_and_has_classes_and_tracks(name, between):
    rows = [f"{frame},bat,4,{8 + frame},20,5,5".replace(",", between) for frame in (0, 1, 2, 4)]
    assert read({name: "\r\n".join(rows)}) == {"a0": [10], "a1": [11], "a2": [12], "a3": [], "a4": [14]}
    (click,) = find_clicks(read_layout(Path.cwd())).frames["a/000004"]
    assert (click.class_name, click.track) == ("bat", 4)


def test_darklabel_names_stills():
    write_png(Path("my sky.png"), BLANK)
    assert read({"gt.csv": "my sky.png,small bird,-1,8,20,5,5"}, ()) == {"my sky": [10]}


@pytest.mark.parametrize(
    "line, track",
    [
        ("0 0 0.41 0.5 0.1 0.1", 0),
        ("0 1 0.41 0.5 0.1 0.1", 1),
        ("0 7.0 0.41 0.5 0.1 0.1 0.9", 7),
        ("0 -1 0.41 0.5 0.1 0.1", None),
        ("0 0.41 0.5 0.1 0.1 7", 7),
        ("0 0.41 0.5 0.1 0.1 0.9 1", 1),
        ("0 0.41 0.5 0.1 0.1 0.9", None),
        ("0 0.41 0.5 0.1 0.1 1", None),
    ],
)
def test_yolo_may_have_a_track_before_or_after_the_box(line, track):
    write_png(Path("a.png"), BLANK)
    assert read({"a.txt": line}, ()) == {"a": [20]}
    assert [click.track for click in find_clicks(read_layout(Path.cwd())).frames["a"]] == [track]


@pytest.mark.parametrize("train, test", [("coco_train_DAUB.txt", "coco_val_DAUB.txt"), ("train.txt", "test.txt")])
def test_lists_of_paths_and_boxes_give_the_labels_and_the_split(train, test):
    for name in ("one/0", "one/1", "the other/0"):
        write_png(Path(f"images/{name}.png"), BLANK)
    files = {
        train: "/srv/images/one/0.png 10,16,18,24,0 30,16,32,24,0\n/srv/images/one/1.png\n",
        test: "D:\\my sets\\images\\the other\\0.png 1,1,3,3,0 \n",
    }
    assert read(files, ()) == {"one/0": [14, 31], "one/1": [], "the other/0": [2]}
    split = read_split(layout := read_layout(Path.cwd()))
    assert (split.train, split.test, layout.problems) == (["one/0", "one/1"], ["the other/0"], [])


def test_vocs_object_of_no_pixels_is_no_target():
    write_png(Path("a.png"), BLANK)
    xml = "<annotation><object><name>Target</name><pixels><id>0</id></pixels></object></annotation>"
    assert read({"a.xml": xml}, ()) == {"a": []}


def test_cvats_mot_counts_pixels_from_zero_and_a_flag_of_zero_is_no_target():
    assert read({"gt/gt.txt": "1,1,8,8,1,1,1,1,1\n1,2,20,8,1,1,0,1,1", "gt/labels.txt": "drone"}) == {"a0": [8]}


def test_otbs_second_target_adds_to_the_first():
    files = {f"groundtruth_rect.{target}.txt": f"{8 * target} 8 1 1\n" * 10 for target in (1, 2)}
    assert read(files) == {f"a{number}": [7, 15] for number in range(10)}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_imagejs_manual_tracking_counts_slices_from_one(encoding):
    table = " ,Track n\u00b0,Slice n\u00b0,X,Y,Distance\n1,1,3,7,9,-1\n"
    Path("Results from b in \u00b5m per sec.csv").write_text(table, encoding)
    assert read({}, "ab") == {"b2": [7]}


@pytest.mark.parametrize("kind", ["clips", "folder"])
def test_what_predict_exports_reads_back(kind):
    Path("in/day").mkdir(parents=True)
    if kind == "clips":
        np.save("in/a.npy", flight(8))
        np.save("in/day/b.npy", flight(8, step=3))
    for number, frame in enumerate(flight(8) if kind == "folder" else ()):
        write_png(Path(f"in/{number}.png"), frame)
    for labels in ("yolo", "coco"):
        mclc(
            "predict",
            "--ckpt_path",
            "starter",
            "--images",
            "in",
            "--out",
            "out",
            "--track",
            "--labels",
            labels,
            "--overwrite",
        )
    layout = read_layout(Path("in"))
    corners = ("xmin", "ymin", "xmax", "ymax")
    expected = {
        layout.names.resolve(row["frame"]): [tuple(int(row[key]) for key in corners)]
        for row in rows_of("out/detections.csv")
    }
    assert len(expected) == len(layout.images)
    for folder in ("mot", "cvat", "labels", "coco"):
        annotations = read_clicks(layout, f"out/{folder}")
        assert {id_: [click.box for click in clicks] for id_, clicks in annotations.frames.items()} == expected, folder


def test_frames_that_a_stride_passed_over_do_not_read_back_as_empty():
    Path("in").mkdir()
    np.save("in/a.npy", flight(17, step=1))
    mclc("predict", "--ckpt_path=starter", "--images=in", "--out=out", "--track", "--stride=3", "--labels=yolo")
    for folder in ("mot", "cvat", "labels"):
        frames = read_clicks(read_layout(Path("in")), f"out/{folder}").frames
        assert {id_: len(clicks) for id_, clicks in frames.items()} == {f"a/{n:06}": 1 for n in range(0, 17, 3)}, folder
