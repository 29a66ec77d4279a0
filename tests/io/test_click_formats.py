import json

import numpy as np
import pytest

from mclc.errors import UserError
from mclc.io.clicks import Click
from mclc.io.formats.discovery import find_clicks
from mclc.io.layouts import read_layout
from mclc.io.masks import write_mask, write_png

CLEAN = "image,x,y,size\n港口 1.png,31,8,spot\n港口 1.png,5,6,\nb.png,,,\n"
EXPECTED = {"港口 1": [Click(31, 8, "spot"), Click(5, 6)], "b": []}
BOX = Click(12, 22, box=(10, 20, 13, 24))


@pytest.fixture
def read(tmp_path):
    for name in ("港口 1", "b", "café"):
        write_png(tmp_path / "images" / f"{name}.png", np.zeros((40, 50), np.uint8))

    def read(name, content):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        book = find_clicks(read_layout(tmp_path))
        return "\n".join(book.problems) or {id_: list(clicks) for id_, clicks in book.frames.items()}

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


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_the_frame_names_settle_the_code_page(read, encoding):
    assert read("Points.CSV", "image,x,y\ncafé.png,1,2\n".encode(encoding)) == {"café": [Click(1, 2)]}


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
