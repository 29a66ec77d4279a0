import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc.datasets.clip_ends import hold_out_ends
from mclc.datasets.folder import Folder
from mclc.frames.masks import write_png
from mclc.motion.channels import LOOK_BACK
from mclc.pseudo.mclc import MCLC
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision
from mclc.supervision.splits import Splits
from tests.motion.filming import film


def clips(root, count, labelled):
    for number in range(count):
        np.save(root / f"c{number}.npy", np.zeros((max(labelled) + 1, 8, 8), np.uint8))
    rows = (f"c{clip}.npy#{number},4,4" for clip in range(count) for number in labelled)
    (root / "points.csv").write_text("\n".join(["image,x,y", *rows]))


def roles_of(root, **options):
    return Splits(Labels(Folder(str(root), **options), Supervision(), MCLC()), 0.1)


@given(st.sets(st.integers(0, 400), min_size=1), st.floats(0, 0.9))
def test_every_frame_has_one_part_and_a_short_gap_is_owned_up_to(numbers, share):
    frames = [str(number) for number in range(401)]
    ends = hold_out_ends([frames[number] for number in numbers], {"clip": frames}, share, least_kept=1 / 3)
    assert ends.kept and [*map(int, ends.kept + ends.gap + ends.held)] == sorted(numbers)
    assert bool(ends.held) == (share > 0 and len(numbers) > 1)
    if ends.held:
        assert bool(ends.crowded) == (int(ends.held[0]) - int(ends.kept[-1]) <= LOOK_BACK)


@pytest.mark.filterwarnings("error::mclc.errors.DataWarning")
def test_each_of_few_clips_trains_validates_and_tests_and_is_named(tmp_path):
    clips(tmp_path, 3, range(0, 500, 5))
    lines = roles_of(tmp_path).describe().splitlines()
    parts = "training #0 to #310 (63); validation #360 to #395 (8); test #400 to #495 (20)"
    assert lines[1:] == [f"  c{number}.npy: {parts}" for number in range(3)]
    assert max(Folder(str(tmp_path)).ids("train")) == "c2/000350"


def test_a_short_run_of_labels_still_trains_with_a_warning(tmp_path):
    clips(tmp_path, 3, range(65))
    with pytest.warns(match="c0.npy, c1.npy, c2.npy are near copies"):
        roles = roles_of(tmp_path)
        roles.dataset.check("train", decode=False)
        assert (len(roles.train), len(roles.validation), len(roles.test)) == (51, 15, 39)


@pytest.mark.parametrize(("count", "split_by"), [(20, "auto"), (3, "sequence")])
def test_many_clips_stay_whole_and_so_do_those_of_a_released_run(tmp_path, count, split_by):
    clips(tmp_path, count, range(10))
    roles = roles_of(tmp_path, split_by=split_by)
    sides = [{id_.partition("/")[0] for id_ in ids} for ids in (roles.train, roles.validation, roles.test)]
    assert all(sides) and sum(map(len, sides)) == count
    assert f"{min(sides[2])}.npy (10)" in roles.describe().partition("\n  test: ")[2]


def test_consecutive_frames_in_a_flat_folder_are_a_clip(tmp_path):
    for number, frame in enumerate(film(20)):
        write_png(tmp_path / f"{number}.png", frame)
    (tmp_path / "points.csv").write_text("\n".join(["image,x,y", *(f"{number}.png,9,9" for number in range(20))]))
    assert Folder(str(tmp_path)).ids("test") == ["16", "17", "18", "19"]
    with pytest.warns(match="near copies"):
        Folder(str(tmp_path)).check("test", decode=False)
