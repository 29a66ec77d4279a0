import numpy as np
import pytest

from mclc.errors import UserError
from mclc.io.layouts import read_layout, read_split
from mclc.io.masks import write_png

# Where a frame goes, where its mask goes, and where the lists go; {split} is the first or second of the names.
LAYOUTS = {
    "SIRST": ("images/{id}.png", "masks/{id}_pixels0.png", "idx_427/{split}.txt", "trainval test"),
    "IRSTD-1k": ("a/b/IRSTD1k_Img/{id}.png", "a/b/IRSTD1k_Label/{id}.png", "a/b/{split}.txt", "trainval test"),
    "DNANet": ("images/{id}.png", "masks/{id}.png", "50_50/{split}.txt", "train test"),
    "BasicIRSTD": ("images/{id}.png", "masks/{id}.png", "img_idx/{split}_My-Set.txt", "train test"),
    "AGPCNet": ("{split}/images/{id}.png", "{split}/masks/{id}.png", None, "trainval test"),
    "PAL": ("{split}/img/{id}.png", "{split}/mask/{id}.png", None, "origin val"),
    "SIRST v2": ("mixed/{id}.png", "annotations/masks/{id}_pixels0.png", "splits/{split}_full.txt", "trainval test"),
    "YOLO": ("images/{split}/{id}.png", "masks/{split}/{id}.png", None, "train val"),
    "others": ("Images/{id}.BMP", "gts/{id}.png", "{split}.txt", "train test"),
}


def touch(path):
    write_png(path, np.zeros((2, 2), np.uint8))
    return path


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_in_the_wild(tmp_path, name):
    image, mask, lists, splits = LAYOUTS[name]
    expected = []
    for split, ids in zip(splits.split(), (["p.1", "q"], ["r"]), strict=True):
        expected.append(
            [tuple(touch(tmp_path / form.format(id=id_, split=split)) for form in (image, mask)) for id_ in ids]
        )
        if lists:
            (path := tmp_path / lists.format(split=split)).parent.mkdir(exist_ok=True)
            path.write_bytes("\r\n".join(ids).encode())
    frame, mask = expected[0][0]
    for stray in (frame.with_name("._q.png"), frame.parent / "__MACOSX/q.png", mask.with_name("q(1).png")):
        touch(stray)
    layout = read_layout(tmp_path)
    split = read_split(layout)
    assert [[(layout.images[id_], layout.masks[id_]) for id_ in ids] for ids in (split.train, split.test)] == expected
    assert not layout.problems and len(layout.images) == 3


def test_sequences_keep_frames_of_one_name_apart(tmp_path):
    for sequence in ("41", "42"):
        touch(tmp_path / "images" / sequence / "1(297).png")
    (tmp_path / "train.txt").write_text("/41/1(297)\n")
    layout = read_layout(tmp_path)
    assert (read_split(layout).train, read_split(layout).test) == (["41/1(297)"], ["42/1(297)"])
    assert layout.names.resolve("D:\\set\\images\\42\\1(297).png") == "42/1(297)"
    with pytest.raises(UserError, match="could be 41/1"):
        layout.names.resolve("1(297).png")
    with pytest.raises(UserError, match="no frame"):
        layout.names.resolve("43/1(297).png")
