import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc.core.clicks import Click
from mclc.errors import DataWarning, UserError
from mclc.frames.layouts.discovery import read_layout
from mclc.frames.masks import write_mask, write_png
from mclc.labels.discovery import find_clicks
from mclc.labels.geometry import region_of
from mclc.labels.table import format_outline, parse_outline
from tests.helpers import blob

CLEAN = "image,x,y,size\n港口 1.png,31,8,spot\n港口 1.png,5,6,\nb.png,,,\n"
EXPECTED = {"港口 1": [Click(31, 8, "spot"), Click(5, 6)], "b": []}
BOX = Click(12, 22, box=(10, 20, 13, 24))


@pytest.fixture
def read(tmp_path):
    for name in ("港口 1", "b", "café"):
        write_png(tmp_path / "images" / f"{name}.png", np.zeros((40, 50), np.uint8))

    def read(name, content):
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        annotations = find_clicks(read_layout(tmp_path))
        places = {
            id_: [replace(click, track=None, class_name="") for click in clicks]
            for id_, clicks in annotations.frames.items()
        }
        return "\n".join(annotations.problems) or places

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk", "big5")
        ),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", ", ", "|")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n")),
        CLEAN.replace(",", ";").replace("31;8", "30,5;8,25"),
        CLEAN.replace("31,8", '"31,4",7.6'),
        CLEAN.replace("image,x,y,size", " Image ,X (px),Y,SIZE").replace("spot", "Spot"),
        CLEAN.replace(".png", ""),
        CLEAN.replace(".png", ".PNG"),
        CLEAN.replace("港", "C:\\data\\images\\港"),
        "Harbour, day 2\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        'size,note,y,x,filename\nspot,"a, ""b""",8,31,港口 1.png\n,,6,5,港口 1.png\n,,,,b.png',
        CLEAN.replace("b.png,,,", "b.png"),
    ],
)
def test_a_csv_reads_the_same_however_it_was_saved(read, content):
    assert read("points.csv", content) == EXPECTED


@pytest.mark.parametrize(("name", "encoding"), [("café", "cp1252"), ("café", "cp850"), ("港口 1", "gbk")])
def test_a_table_in_this_machines_code_page_is_read(read, monkeypatch, name, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: encoding)
    assert read("Points.CSV", f"image,x,y\n{name}.png,1,2\n".encode(encoding)) == {name: [Click(1, 2)]}


def test_a_name_in_a_code_page_that_cannot_be_told_is_refused_with_the_mend(read):
    assert "save the file as UTF-8" in read("points.csv", b"image,x,y\ncaf\xff.png,1,2\n")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("b.png,1,5,2,5", ":2: more values than columns"),
        ("b.png,1,5,2", ":2: size '2'"),
        ("b.png,1,,", ":2: give all of x, y"),
        ("b.png,one,2,", ":2: 'one' is not a number"),
        ("b.png,inf,2,", ":2: 'inf' is not a number"),
        ('b.png,"1,234",2,', ":2: '1,234' could be"),
        ("\n\nnone.png,1,2,", ":4: no frame named 'none.png'"),
        ('"b.png,1,2,\nb.png,3,4,', ":2: a quotation mark"),
        (",1,2,", ":2: the image name is empty"),
    ],
)
def test_a_doubtful_row_is_refused_with_its_line(read, rows, message):
    assert f"points.csv{message}" in read("points.csv", f"image,x,y,size\n{rows}\n")


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [("1.200,4", "2", 1200), ("1,200.4", "2", 1200), ("1\u00a0200", "2", 1200), ("5,125", "2,5", 5), ("5.125", "2", 5)],
)
def test_separators_are_read_where_the_file_leaves_no_doubt(read, x, y, expected):
    assert read("points.csv", f"image;x;y\nb;{x};{y}")["b"][0].x == expected


def test_a_point_among_decimal_commas_may_mean_thousands(read):
    assert "'1.200' could be" in read("points.csv", "image;x;y\nb;1.200;2,5")


def test_a_csv_without_a_header_is_not_guessed_at(read):
    assert "no header row" in read("points.csv", "b.png,1,2\n")


def test_too_many_clicks_end_the_reading(read):
    with pytest.raises(UserError, match=":10002: .*limit of 10000"):
        read("points.csv", "image,x,y\n" + "".join(f"b,{i},0\n" for i in range(20_000)))


def test_labelme(read):
    shapes = [
        {"shape_type": "point", "label": "spot", "points": [[3.9, 4.2]]},
        {"shape_type": "rectangle", "label": "ship", "points": [[14, 25], [10, 20]]},
        {"shape_type": "linestrip", "points": [[1.5, 1.5], [3.5, 1.5]]},
    ]
    found = read("images/b.json", {"imagePath": "..\\old\\name.png", "shapes": shapes})
    assert found == {"b": [Click(3, 4, "spot"), BOX, Click(2, 1, points=((1, 1), (3, 1)))]}


def test_coco(read):
    images = [{"id": 7, "file_name": "b.png"}, {"id": 8, "file_name": "images/café.png"}]
    annotations = [
        {"image_id": 7, "bbox": [10, 20, 4, 5]},
        {"image_id": 7, "keypoints": [0, 0, 0, 3, 4, 2], "bbox": [3, 4, 0, 0]},
    ]
    assert read("annotations/all.json", {"images": images, "annotations": annotations}) == {
        "b": [BOX, Click(3, 4)],
        "café": [],
    }


def test_yolo(read):
    read("labels/classes.txt", "ship\n")
    read("labels/café.txt", "")
    assert read("labels/b.txt", "0 0.24 0.5625 0.08 0.125\r\n") == {"b": [BOX], "café": []}
    assert "b.txt:1: YOLO coordinates" in read("labels/b.txt", "0 12 22 4 5\n")


def test_pascal_voc(read):
    box = "<bndbox><xmin>11</xmin><ymin>21</ymin><xmax>14</xmax><ymax>25</ymax></bndbox>"
    xml = '<?xml version="1.0" encoding="GBK"?>'
    xml += f"<annotation><filename>港口 1.png</filename><object>{box}</object></annotation>"
    assert read("Annotations/first.xml", xml.encode("gbk")) == {"港口 1": [BOX]}


def test_points_csv_overrides_point_masks_frame_by_frame(read, tmp_path):
    marks = np.zeros((40, 50), bool)
    marks[7, 9] = True
    for name in ("b", "café"):
        write_mask(tmp_path / "masks_centroid" / f"{name}.png", marks)
    assert read("points.csv", "image,x,y\nb,,\n") == {"b": [], "café": [Click(9, 7)]}


def test_damaged_and_conflicting_exports_are_reported(read):
    assert "b.json:1: not valid JSON" in read("b.json", '{"shapes": [')
    read("b.json", {"shapes": [{"shape_type": "point", "points": [[1, 1]]}]})
    assert "has other clicks in" in read("labels/b.txt", "0 0.5 0.5 0.1 0.1")


def marks(tmp_path):
    return find_clicks(read_layout(tmp_path))


def test_shapes_of_one_labelme_group_are_one_target(read):
    shapes = [
        {"shape_type": "polygon", "label": "ship", "group_id": 0, "points": [[10, 20], [12, 20], [12, 25]]},
        {"shape_type": "rectangle", "label": "ship", "group_id": 0, "points": [[12, 20], [14, 25]]},
        {"shape_type": "point", "group_id": 2, "points": [[30, 30]]},
        {"shape_type": "point", "group_id": None, "points": [[40, 30]]},
    ]
    assert set(read("images/b.json", {"shapes": shapes})["b"]) == {BOX, Click(30, 30), Click(40, 30)}


def test_the_corners_of_a_labelme_mask_are_inside_it(read):
    assert read("images/b.json", {"shapes": [{"shape_type": "mask", "points": [[10, 20], [13, 24]]}]}) == {"b": [BOX]}


IMAGES = [{"id": 1, "file_name": "b.png"}]


def coco(**annotation):
    return {"images": IMAGES, "annotations": [{"image_id": 1} | annotation]}


def voc(inside):
    return f"<annotation><object>{inside}</object></annotation>"


def bndbox(*corners):
    return "<bndbox><xmin>{}</xmin><ymin>{}</ymin><xmax>{}</xmax><ymax>{}</ymax></bndbox>".format(*corners)


def cvat(inside):
    return f'<annotations><image id="0" name="b.png">{inside}</image></annotations>'


def via(shape, **attributes):
    return {"b": {"filename": "b.png", "regions": [{"shape_attributes": shape, "region_attributes": attributes}]}}


def studio(**value):
    result = [{"original_width": 50, "original_height": 40, "value": value}]
    return [{"data": {"image": "/data/upload/1/0a1b2c3d-b.png"}, "annotations": [{"result": result}]}]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", coco(bbox=[0, 0, 0, 0])),
        ("a.json", coco(bbox=[], segmentation=[])),
        ("a.json", coco(bbox=[7, 8, 0, 5], keypoints=[0, 0, 0])),
        ("b.json", {"shapes": [{"shape_type": "rectangle", "points": [[7, 8], [7, 8]]}]}),
        ("b.json", {"shapes": [{"shape_type": "polygon", "points": []}]}),
        ("b.xml", voc(bndbox(0, 0, 0, 0))),
        ("b.xml", voc(bndbox("", "", "", ""))),
        ("b.xml", voc("<name>Background</name>")),
        ("labels/b.txt", "0 0 0 0 0"),
        ("a.xml", cvat('<box label="a" xtl="5" ytl="5" xbr="5" ybr="5"/>')),
        ("boxes.csv", "filename,xmin,ymin,xmax,ymax\nb.png,0,0,0,0"),
        ("boxes.csv", "filename,x,y,w,h\nb.png,0,0,0,0"),
        ("boxes.csv", "filename,left,top,w,h\nb.png,5,6,0,0"),
    ],
)
def test_an_empty_shape_is_no_target(read, name, content):
    assert read(name, content) == {"b": []}


RECTANGLE = {"shape_type": "rectangle", "points": [[10, 20], [14, 25]]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", coco(bbox=[10, 20, 4, 5], iscrowd=1)),
        ("a.json", coco(bbox=[10, 20, 4, 5], ignore=True)),
        ("a.json", coco(bbox=[10, 20, 4, 5], category_id=0) | {"categories": [{"id": 0, "name": "ignored regions"}]}),
        ("b.json", {"shapes": [RECTANGLE | {"label": "__ignore__"}]}),
        ("b.json", {"shapes": [RECTANGLE | {"label": "ship", "flags": {"ignore": True}}]}),
        ("b.xml", voc("<difficult>1</difficult>" + bndbox(11, 21, 14, 25))),
        ("labels/b.txt", "1 0.24 0.5625 0.08 0.125"),
        ("b.txt", "10 20 14 20 14 25 10 25 ship 1"),
        (
            "a.xml",
            cvat('<box label="a" xtl="10" ytl="20" xbr="14" ybr="25"><attribute name="ignore">true</attribute></box>'),
        ),
        ("a.json", via({"name": "rect", "x": 10, "y": 20, "width": 4, "height": 5}, type="DontCare")),
        ("a.json", studio(x=20, y=50, width=8, height=12.5, rectanglelabels=["Ignore"])),
        ("points.csv", "image,class,xmin,ymin,xmax,ymax\nb,ignore,10,20,13,24"),
    ],
)
def test_a_region_to_ignore_is_no_target(read, tmp_path, name, content):
    (tmp_path / "data.yaml").write_text("names: [ship, ignore]")
    assert read(name, content) == {"b": []}
    expected = np.zeros((40, 50), bool)
    expected[20:25, 10:14] = True
    assert np.array_equal(region_of(marks(tmp_path).ignored["b"], (40, 50)), expected)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", coco(bbox=[12, 22.5, 5, 4, 90])),
        ("a.json", coco(bbox=[9.5, 20.5, 5, 4], attributes={"rotation": 90})),
        ("a.json", coco(segmentation=[[10, 20, 14, 22, 11, 25]])),
        (
            "a.json",
            {"images": [{"id": 1, "filename": "b.png"}], "annotation": coco(bbox=[10, 20, 4, 5])["annotations"]},
        ),
        ("b.json", {"shapes": [{"shape_type": "rotation", "points": [[12, 20], [14, 22], [12, 25], [10, 23]]}]}),
        ("b.xml", voc("<robndbox><cx>12</cx><cy>22.5</cy><w>5</w><h>4</h><angle>1.5708</angle></robndbox>")),
        ("b.xml", voc("<polygon><x1>10</x1><y1>20</y1><x2>14</x2><y2>22</y2><x3>11</x3><y3>25</y3></polygon>")),
        ("a.xml", cvat('<box label="a" xtl="9.5" ytl="20.5" xbr="14.5" ybr="24.5" rotation="90"/>')),
        ("a.xml", cvat('<mask label="a" rle="0, 20" left="10" top="20" width="4" height="5"/>')),
        ("a.json", studio(x=28, y=50, width=10, height=10, rotation=90)),
        ("labels/b.txt", "0 0.24 0.5 0.28 0.55 0.24 0.625 0.2 0.575"),
        ("labels/b.txt", "0 0.2 0.5 0.28 0.55 0.22 0.625"),
        ("labels/b.txt", "0 0.24 0.5625 0.08 0.125 0 0 0"),
        ("boxes.csv", "filename,width,height,class,x1,y1,x2,y2\nb.png,50,40,ship,10,20,13,24"),
        ("boxes.csv", "file,left,top,width,height\nb.png,10,20,4,5"),
        ("b.csv", "index,shape-type,vertex-index,axis-0,axis-1\n0,polygon,0,19.5,9.5\n0,polygon,1,24.5,13.5"),
    ],
)
def test_polygons_and_rotated_boxes_give_their_upright_box(read, name, content):
    assert read(name, content) == {"b": [BOX]}


@pytest.mark.parametrize("keypoint", ["0.23 0.54 2", "0.23 0.54"])
def test_a_yolo_keypoint_is_the_click(read, keypoint):
    assert read("labels/b.txt", f"0 0.24 0.5625 0.08 0.125 {keypoint}") == {"b": [Click(11, 21, box=BOX.box)]}


def test_x_and_y_beside_a_size_are_judged_by_the_frames(read, tmp_path):
    assert "corner or its centre" in read("points.csv", "image,x,y,w,h\nb,26,16,9,9")
    write_png(tmp_path / "images/b.png", blob((40, 50), radius=2)[0])
    with pytest.warns(DataWarning, match="top left corner"):
        assert read("points.csv", "image,x,y,w,h\nb,26,16,9,9") == {"b": [Click(30, 20, box=(26, 16, 34, 24))]}
    for table in (
        "image,x,y,w,h\nb,30,20,9,9",
        "image,cx,cy,w,h\nb,30,20,9,9",
        "image,x,y,width,height\nb,30,20,50,40",
    ):
        assert read("points.csv", table) == {"b": [Click(30, 20)]}


def test_shares_of_the_frame_are_not_taken_for_pixels(read):
    assert "give pixels" in read("points.csv", "image,x,y\nb,0.25,0.5")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("images/b.txt", "Sensor : uncooled\nGain : 3"),
        ("images/b.json", '{"shapes": ['),
        ("old.json", coco(bbox=[1, 1, 2, 2]) | {"images": [{"id": 1, "file_name": "elsewhere.png"}]}),
        ("settings.json", {"images": 3, "annotations": "none"}),
        ("points - Copy.csv", "image,x,y\ncafé,1,1"),
        ("detections.csv", "frame,x,y,xmin,ymin,xmax,ymax,area,confidence\ncafé.png,1,1,1,1,1,1,1,0.9"),
        ("junk.csv", b"\0\1\2\xff" * 9),
    ],
)
def test_an_unrelated_file_is_named_and_does_not_block_points_csv(read, tmp_path, name, content):
    read("points.csv", "image,x,y\nb,3,4")
    assert read(name, content) == {"b": [Click(3, 4)]}
    assert list(marks(tmp_path).passed_over) == [tmp_path / name]


@given(st.sets(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=1))
def test_an_outline_survives_its_text(pixels):
    assert parse_outline(format_outline(tuple(pixels))) == tuple(sorted(pixels))


def test_what_a_file_leaves_open_is_said(read):
    with pytest.warns(DataWarning, match="class name"):
        assert read("points.csv", "image,x,y,class\nb,1,2,птица".encode("cp1251")) == {"b": [Click(1, 2)]}
    with pytest.warns(DataWarning, match="not as thousands"):
        assert read("points.csv", "image;x;y\nb;1.200;2") == {"b": [Click(1, 2)]}


def test_a_row_of_totals_is_no_point(read):
    assert "b.csv:3: 'Total' is not a number" in read("b.csv", "index,axis-0,axis-1\n0,1,2\nTotal,1,2")


def test_json_in_a_cell_is_not_taken_for_a_header_between_spaces(read):
    shape = '" {""name"": ""point"", ""cx"": 12, ""cy"": 4} "'
    assert read("via.csv", f"region_shape_attributes,filename\n{shape},b.png") == {"b": [Click(12, 4)]}
