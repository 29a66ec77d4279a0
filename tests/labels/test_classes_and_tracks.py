"""A label keeps its class and its track, whichever format it came in."""

import json
from pathlib import Path

import numpy as np
import pytest

from mclc.annotate.store import Change, ClickStore
from mclc.core.clicks import Click
from mclc.frames.layouts.discovery import read_layout
from mclc.frames.masks import write_png
from mclc.labels.discovery import find_clicks

BLANK = np.zeros((40, 50), np.uint8)
BOX = {"x": 10, "y": 10, "width": 10, "height": 10}
STUDIO = {"value": {"labels": ["bat"], "sequence": [{"frame": 1, **BOX}]}}
COCO = {"images": [{"id": 1, "file_name": "b.png"}], "categories": [{"id": 1, "name": "bat"}]}
COCO_BOX = {"image_id": 1, "category_id": 1, "bbox": [5, 5, 4, 4]}
VOC_BOX = "<name>bat</name><bndbox><xmin>5</xmin><ymin>5</ymin><xmax>9</xmax><ymax>9</ymax></bndbox>"
VOC_TRACK = "<attributes><attribute><name>track_id</name><value>4</value></attribute></attributes>"
CVAT_TRACK = '<track id="3" label="bat"><points frame="0" points="5,5"/></track>'


def labels_in(files):
    np.save("a.npy", [BLANK] * 3)
    write_png(Path("b.png"), BLANK)
    for name, content in files.items():
        Path(name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    annotations = find_clicks(read_layout(Path.cwd()))
    assert not annotations.problems
    return [(click.class_name, click.track) for clicks in annotations.frames.values() for click in clicks]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"points.csv": "image,xmin,ymin,xmax,ymax,class,track\na.npy#0,1,1,5,5,bat,4"}, ("bat", 4)),
        ({"points.csv": "image,x,y,Track ID\na.npy#0,1,1,0"}, ("", 0)),
        ({"points.csv": "image,x,y,track,mclc_track\na.npy#0,1,1,9,4.0"}, ("", 4)),
        ({"points.csv": "image,x,y,class,track\na.npy#0,1,1,'=bat,-1"}, ("=bat", None)),
        ({"a.txt": "1,4,5,5,4,4,1,2,1", "labels.txt": "owl\nbat"}, ("bat", 4)),
        ({"a.txt": "heading\nframe:0 1 object:4 5 5"}, ("", 4)),
        ({"a.txt": "5,5,4,4\n" * 3}, ("", 1)),
        ({"a.json": {"gt_rect": [[5, 5, 4, 4]] * 3}}, ("", 1)),
        ({"a.xml": f"<annotations><meta/>{CVAT_TRACK}</annotations>"}, ("bat", 4)),
        ({"a.csv": "TRACK_ID,POSITION_X,POSITION_Y,FRAME\n4,5,5,0"}, ("", 4)),
        ({"a.csv": " ,Track n°,Slice n°,X,Y\n1,4,1,5,5"}, ("", 4)),
        ({"a.csv": "index,axis-0,axis-1,axis-2,label,track_id\n0,0,5,5,bat,4"}, ("bat", 4)),
        ({"s.json": [{"data": {"video": "a.npy"}, "annotations": [{"result": [STUDIO]}]}]}, ("bat", 1)),
        ({"c.json": COCO | {"annotations": [COCO_BOX | {"track_id": 4}]}}, ("bat", 4)),
        ({"c.json": COCO | {"annotations": [COCO_BOX | {"attributes": {"track_id": 4}}]}}, ("bat", 4)),
        ({"b.xml": f"<annotation><object>{VOC_BOX}{VOC_TRACK}</object></annotation>"}, ("bat", 4)),
        (
            {"b.json": {"shapes": [{"label": "bat", "points": [[5, 5]], "shape_type": "point", "group_id": 4}]}},
            ("bat", 4),
        ),
    ],
)
def test_each_format_keeps_them(files, expected):
    assert set(labels_in(files)) == {expected}


def test_tracks_may_have_names():
    first, second, again = labels_in({"points.csv": "image,x,y,track\na.npy#0,1,1,A\na.npy#0,9,9,B\na.npy#1,1,1,A"})
    assert first == again != second


def test_a_moved_click_keeps_them_and_the_users_own_column():
    labels_in({"points.csv": "image,x,y,class,track\na.npy#0,1,1,bat,0\n"})
    store = ClickStore(read_layout(Path.cwd()))
    store.change({"a/000000": Change([Click(7, 7, track=0, class_name="bat")], store.clicks("a/000000"))})
    assert Path("points.csv").read_text() == "image,x,y,class,track,mclc_track\na.npy#0,7,7,bat,0,0\n"
