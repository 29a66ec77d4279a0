import numpy as np
import pytest

from mclc.errors import UserError
from mclc.frames import names
from mclc.frames.layouts.discovery import read_layout
from mclc.frames.layouts.splits import read_split
from mclc.frames.masks import write_mask, write_png
from mclc.frames.sources import StoredFrame, open_source
from tests.helpers import blob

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
    "validate": ("{split}/images/{id}.png", "{split}/masks/{id}.png", None, "training validate"),
    "devkit": ("PNGImages/{id}.png", "SIRST/BinaryMask/{id}_pixels0.png", "Splits/{split}_v2.txt", "trainval test"),
    "suffix": ("images/{id}.png", "masks/{id}_mask.png", "{split}.txt", "train test"),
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
    assert [
        [(layout.images[id_].path, layout.masks[id_].path) for id_ in ids] for ids in (split.train, split.test)
    ] == expected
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


@pytest.mark.parametrize(
    ("frame", "mask"),
    [
        ("training/{id}_1.png", "training/{id}_2.png"),
        ("test_org/{id}.png", "test_gt/{id}.png"),
        ("{id}.png", "{id}_mask.png"),
        ("thermal/{id}.png", "truth/{id}.png"),
        ("day/{id}.png", "day/masks/{id}.png"),
    ],
)
def test_masks_are_told_from_frames_by_their_partners_and_their_look(tmp_path, frame, mask):
    for id_ in ("07", "08"):
        write_png(tmp_path / frame.format(id=id_), blob()[0])
        write_mask(tmp_path / mask.format(id=id_), blob()[1])
    layout = read_layout(tmp_path)
    pairs = [(layout.images[id_].path, layout.masks[id_].path) for id_ in layout.images]
    assert pairs == [(tmp_path / frame.format(id=id_), tmp_path / mask.format(id=id_)) for id_ in ("07", "08")]


@pytest.mark.parametrize("names", [("cam_1", "cam_2"), ("left/a", "right/a"), ("gas", "gas_mask")])
def test_frames_that_only_have_the_names_of_a_pair_stay_frames(tmp_path, names):
    for name in names:
        write_png(tmp_path / f"{name}.png", blob()[0])
    layout = read_layout(tmp_path)
    assert tuple(layout.images) == names and not layout.masks


def test_the_folder_that_pairs_up_wins_over_the_first_by_name(tmp_path):
    for name in ("images/targets/a", "mixed/a", "annotations/masks/a_pixels0"):
        touch(tmp_path / f"{name}.png")
    layout = read_layout(tmp_path)
    assert layout.images["a"].path == tmp_path / "mixed/a.png" and layout.description.startswith("SIRST v2")
    assert list(layout.passed_over) == [tmp_path / "images/targets/a.png"]


def test_a_list_may_name_whole_sequences(tmp_path):
    for name in ("north/1", "north/2", "south/1"):
        touch(tmp_path / f"{name}.png")
    (tmp_path / "test.txt").write_text("north")
    assert read_split(read_layout(tmp_path)).test == ["north/1", "north/2"]


def test_finding_names_takes_work_in_proportion_to_their_number(tmp_path, monkeypatch):
    def comparisons(sequences):
        frames = {f"s{i}/0001": StoredFrame(open_source(tmp_path / f"s{i}/0001.png")) for i in range(sequences)}
        index, calls = names.FrameNames(frames), []
        with monkeypatch.context() as patch:
            patch.setattr(names, "_loose", lambda name: calls.append(name) or name)
            assert [index.resolve(f"D:/set/{id_}.png") for id_ in frames] == list(frames)
        return len(calls)

    assert comparisons(400) < 4.5 * comparisons(100)
