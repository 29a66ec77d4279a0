"""Clicks that miss, side files that disagree with masks, and splits that leak."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from mclc.datamodules.base import DataModule
from mclc.datasets.folder import Folder
from mclc.datasets.misses import check_clicks
from mclc.frames.masks import write_mask, write_png
from mclc.synthesis.scenes import scene
from tests.helpers import blob, mclc, refused
from tests.motion.filming import film

PATH = [(10 + 6 * number, 50 - 2 * number) for number in range(8)]


def clip_with(rows, heading="image,x,y"):
    tifffile.imwrite("clip.tif", np.stack([blob(centres=[place], radius=1.5)[0] for place in PATH]), resolution=(8, 8))
    Path("points.csv").write_text("\n".join([heading, *(f"clip.tif#{','.join(map(str, row))}" for row in rows)]))
    return "label", ".", "--out", "out", "--data.labeller", "MCLC"


@pytest.mark.parametrize(
    "misread, cure",
    [
        (lambda number, x, y: (number, y, x), "x and y were swapped"),
        (lambda number, x, y: (number + 1, x, y), "frames counted from 1"),
        (lambda number, x, y: (number, x, 63 - y), "from the bottom"),
        (lambda number, x, y: (number, 2 * x, 2 * y), "Halve them"),
        (lambda number, x, y: (number, x // 8, y // 8), "Multiply them by 8"),
    ],
)
def test_the_reading_under_which_clicks_would_hit_is_named(misread, cure):
    assert cure in refused(*clip_with(misread(number, *place) for number, place in enumerate(PATH)))


def test_clicks_that_just_miss_get_a_warning_and_careless_ones_none():
    assert "warning: points.csv: the clicks miss" in mclc(*clip_with((number, 55, 8) for number in range(8)))
    assert "warning" not in mclc(
        *clip_with((number, x + 1, y - 2) for number, (x, y) in enumerate(PATH)), "--overwrite"
    )


@pytest.mark.parametrize("name", ["Dim-aircraft", "Halmstad-drones"])
@pytest.mark.filterwarnings("error")
def test_real_clicks_on_dim_targets_do_not_count_as_misses(real_data, name):
    dataset = Folder(str(real_data / name))
    assert check_clicks(dataset.annotations, dataset.frame) == []


@pytest.mark.filterwarnings("ignore:.*rows at 0,0")
@pytest.mark.parametrize("absent", [(-1, -1), (0, 0), ("0.0", "0.0"), (9, 9, 0), (0, 0, "FALSE")])
def test_the_usual_marks_for_an_absent_target_are_none(absent):
    clip_with([(0, *PATH[0]), (1, *absent), (2, *absent)], "image,x,y" + ",Visibility" * (len(absent) == 3))
    assert [len(clicks) for clicks in Folder(".").annotations.frames.values()] == [1, 0, 0]


def voc(*objects):
    return f"<annotation>{''.join(f'<object>{each}</object>' for each in objects)}</annotation>"


def box(x0, y0, x1, y1, name="Target"):
    return f"<name>{name}</name><bndbox><xmin>{x0}</xmin><ymin>{y0}</ymin><xmax>{x1}</xmax><ymax>{y1}</ymax></bndbox>"


@pytest.mark.filterwarnings("ignore:the boxes or points")
@pytest.mark.parametrize(
    "frames, masks, side", [("mixed", "annotations/masks", "annotations/masks"), ("images", "masks", "xml")]
)
def test_side_files_that_disagree_with_masks_give_way(frames, masks, side):
    frame, mask = blob(centres=[(10, 10), (50, 40)])
    files = {"empty": voc("<pixels><id>0</id></pixels>"), "spanning": voc(box(8, 8, 54, 44)), "none": voc()}
    Path(side).mkdir(parents=True)
    for name, content in files.items():
        write_png(Path(frames, f"{name}.png"), frame)
        write_mask(Path(masks, f"{name}_pixels0.png"), mask & (name != "empty"))
        Path(side, f"{name}.xml").write_text(content)
    dataset = Folder(".")
    dataset.check("all")
    assert [len(dataset.targets(name, frame.shape)) for name in files] == [0, 2, 2]


def test_an_object_that_stands_for_the_background_is_no_target():
    write_png(Path("a.png"), blob()[0])
    Path("a.xml").write_text(voc(box(1, 1, 64, 64, "Background")))
    assert Folder(".").annotations.frames == {"a": {}}


@pytest.mark.parametrize("number", [1, 15])
def test_a_void_ring_is_no_target_and_no_hint(number):
    frame, mask = blob()
    classes = np.where(mask, number, 255 * blob(radius=5)[1]).astype(np.uint8)
    classes[50:55, 50:55] = 255
    write_png(Path("images/a.png"), frame)
    write_png(Path("masks/a.png"), classes)
    labels = DataModule("Folder", root=".").labels
    assert np.array_equal(labels.dataset.true_mask("a", mask.shape), mask)
    assert np.array_equal(labels.dataset.ignored("a", mask.shape), classes == 255)
    assert labels.get("a").ignored.sum() == 25


def test_of_several_lists_those_taken_are_named(folder):
    for name, ids in {"train": "f00 f01", "test": "f02", "val": "f03", "test_sky": "f04"}.items():
        (folder / f"{name}.txt").write_text("\n".join(ids.split()))
    assert "test.txt and train.txt, which leave out 9 frames; not test_sky.txt, val.txt" in mclc(
        "label", folder, "--dry_run"
    )


def flat_folder(frames):
    for name, frame in frames.items():
        write_png(Path(f"{name}.png"), frame)
    Path("points.csv").write_text("image,x,y\n" + "".join(f"{name}.png,,\n" for name in frames))
    return Folder(".")


def copies(pattern):
    scenes = [scene(np.random.default_rng(seed), 64, 64, 2)[0] for seed in range(12)]
    turned = ((number, turns, np.rot90(pixels, turns)) for number, pixels in enumerate(scenes) for turns in range(3))
    return {pattern.format(number, turns): pixels for number, turns, pixels in turned}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pattern", ["s{}_png.rf.0123456{}", "s{}_rot{}", "s{}-aug_{}"])
def test_copies_of_a_scene_stay_on_one_side(pattern):
    dataset = flat_folder(copies(pattern))
    dataset.check("train")
    sides = [{id_.replace("-", "_").partition("_")[0] for id_ in dataset.ids(side)} for side in ("train", "test")]
    assert all(sides) and not set.intersection(*sides)


def test_copies_under_other_names_are_noticed():
    with pytest.warns(match="near copies of training frames"):
        flat_folder(copies("{}-{}x")).check("train")


def test_short_runs_in_one_folder_stay_whole():
    frames = {
        f"{name}_{n}": frame for seed, name in enumerate("abcdefgh") for n, frame in enumerate(film(3, seed=seed))
    }
    dataset = flat_folder(frames)
    sides = [{id_[0] for id_ in dataset.ids(side)} for side in ("train", "test")]
    assert all(sides) and not set.intersection(*sides)
