"""What every registered format must do. A new format needs only its samples here."""

import json

import numpy as np
import pytest
import roifile

from mclc.frames.layouts.discovery import read_layout
from mclc.frames.masks import write_png
from mclc.labels.discovery import find_clicks
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS

KEYPOINT = {"x": 41, "y": 78.75, "width": 0.5, "keypointlabels": ["drone"]}
SIZE = {"original_width": 50, "original_height": 40}
VIA_POINT = {"name": "point", "cx": 20, "cy": 31}
VIA_FILES = {"1.png99": {"filename": "1.png", "regions": [{"shape_attributes": VIA_POINT}]}}


def quoted(value):
    return '"' + json.dumps(value).replace('"', '""') + '"'


# Each marks (20, 31) in the second of the frames seq/0.png and seq/1.png, which are 50x40.
SAMPLES = {
    "AircraftSequence": {"data_label/seq.txt": "0\tseq\t2\t1\nframe:0\t0\nframe:1\t1\tobject:1\t20\t31\n"},
    "AntiUAV": {"seq/IR_label.json": {"exist": [0, 1], "gt_rect": [[], [18, 29, 5, 5]]}},
    "BoxList": {
        "coco_train.txt": "/sets/seq/0.png\n/sets/seq/1.png 18,29,22,33,0\n",
        "a.txt": '"1.png 18";"29";"22";"33";"0";\n;;;;',
    },
    "DarkLabel": {"seq.txt": "1,bat,0,18,29,5,5\n", "gt.csv": "1.png,bat,0.0,18.0,29,5,5\n"},
    "ClickTable": {
        "clicks.csv": "image,x,y\n1.png,20,31\n",
        "seq/_annotations.csv": "filename,xmin,ymin,xmax,ymax\n1.png,18,29,22,33",
    },
    "COCO": {
        "all.json": {
            "images": [{"id": 1, "file_name": "1.png"}],
            "annotations": [{"image_id": 1, "bbox": [18, 29, 5, 5]}],
        }
    },
    "CVAT": {
        "images.xml": '<annotations><image name="1.png"><points label="a" points="20.4,31.3"/></image></annotations>',
        "video.xml": '<annotations><track label="a"><points frame="0" outside="1" points="5,5"/>'
        '<points frame="1" outside="0" points="20.4,31.3"/></track></annotations>',
    },
    "DOTA": {"labelTxt/seq/1.txt": "gsd:null\n18 29 23 29 23 34 18 34 plane 0\n"},
    "ImageJ": {
        "seq/1.csv": " ,X,Y\n1,20.5,31.5\n",
        "Results.csv": " ,Label,Area,X,Y\n1,1.png:0031-0020,0,20,31\n",
        "seq.xls": " \tX\tY\tSlice\n1\t20\t31\t2\n",
    },
    "ImageJROI": {"seq/1.roi": None, "seq/1_RoiSet.zip": None},
    "LabelMe": {"seq/1.json": {"shapes": [{"shape_type": "point", "points": [[20.5, 31.5]]}], "imagePath": "1.png"}},
    "LabelStudio": {
        "full.json": [
            {
                "data": {"img": "/data/upload/3/0a1b2c3d-1.png"},
                "annotations": [{"result": [SIZE | {"value": KEYPOINT}]}],
            },
            {"data": {"img": "/data/upload/3/0a1b2c3d-0.png"}, "annotations": [{"result": [], "was_cancelled": True}]},
        ],
        "min.json": [{"img": "/data/local-files/?d=my%20set/seq/1.png", "kp": [KEYPOINT | SIZE], "annotation_id": 1}],
        "export.csv": f"annotation_id,annotator,img,kp\n1,1,/upload/0a1b2c3d-1.png,{quoted([KEYPOINT | SIZE])}\n",
    },
    "Napari": {
        "seq/1_points.csv": "index,axis-0,axis-1\n0,30.7,20.2\n",
        "Points.csv": "index,axis-0,axis-1,axis-2\n0,1.0,31,20\n",
    },
    "PascalVOC": {
        "seq/1.xml": "<annotation><object><centroid><xc>20.94</xc><yc>32.12</yc></centroid></object></annotation>"
    },
    "VIA": {
        "via_region_data.json": VIA_FILES,
        "project.json": {"_via_settings": {}, "_via_img_metadata": VIA_FILES},
        "via.csv": f"filename,region_shape_attributes,region_attributes\n1.png,{quoted(VIA_POINT)},{quoted({})}\n",
        "via3.json": {
            "attribute": {},
            "file": {"2": {"fname": "1.png"}},
            "view": {"7": {"fid_list": ["2"]}},
            "metadata": {"7_a": {"vid": "7", "xy": [1, 20.2, 31.7], "av": {}}},
        },
    },
    "MOT": {"gt/gt.txt": "2,1,19,30,5,5,1,1,1\n", "seq.txt": "2 7 19 30 5 5 0.8 -1 -1 -1\n"},
    "OTB": {"seq/groundtruth_rect.txt": "0,0,0,0\n19,30,5,5\n", "seq.txt": "NaN\tNaN\tNaN\tNaN\n19\t30\t5\t5\n"},
    "TrackMate": {"seq_spots.csv": "POSITION_X,POSITION_Y,FRAME\nX,Y,Frame\n(pixel),(pixel),\n19.6,31.4,1\n"},
    "YOLO": {"labels/seq/1.txt": "0 0.41 0.7875 0.1 0.125\n"},
}
every_sample = pytest.mark.parametrize(
    ("format_", "name"), [(each, name) for each in FORMATS for name in SAMPLES[each]]
)


def place(root, format_, name, encoding="utf-8", newline="\n"):
    for number in range(2):
        write_png(root / "seq" / f"{number}.png", np.zeros((40, 50), np.uint8))
    path, content = root / name, SAMPLES[format_][name]
    path.parent.mkdir(parents=True, exist_ok=True)
    if content is None:
        selection = roifile.ImagejRoi.frompoints([[20, 31]])
        selection.roitype = roifile.ROI_TYPE.POINT
        roifile.roiwrite(path, [selection] if name.endswith(".zip") else selection)
    else:
        path.write_text(
            content if isinstance(content, str) else json.dumps(content, indent=1), encoding, newline=newline
        )
    return path


def clicked(annotations):
    return [(id_, click.x, click.y) for id_, clicks in annotations.frames.items() for click in clicks]


@every_sample
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_it_finds_the_target_however_the_file_was_saved(tmp_path, format_, name, encoding, newline):
    place(tmp_path, format_, name, encoding, newline)
    annotations = find_clicks(read_layout(tmp_path))
    assert (clicked(annotations), annotations.problems, annotations.passed_over) == ([("seq/1", 20, 31)], [], {})


@every_sample
def test_no_other_format_claims_its_file(tmp_path, format_, name):
    path = place(tmp_path, format_, name)
    document = Document(path, tmp_path, read_layout(tmp_path).names)
    owners = [other for other in FORMATS if path.suffix in FORMATS[other].suffixes and FORMATS[other]().owns(document)]
    assert ([other for other in owners if not FORMATS[other].is_loose] or owners) == [format_]


@every_sample
def test_a_file_that_is_cut_short_is_named_and_gives_no_wrong_click(tmp_path, format_, name):
    path = place(tmp_path, format_, name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    annotations = find_clicks(read_layout(tmp_path))
    assert clicked(annotations) in ([], [("seq/1", 20, 31)])
    is_named = path in annotations.passed_over or any(path.name in problem for problem in annotations.problems)
    assert (
        is_named or clicked(annotations) or "seq/1" not in annotations.frames or path.suffix == ".csv"
    )  # a table may end after any row
