import numpy as np
import pytest

from mclc.datamodules import Folder as FolderModule
from mclc.datasets.folder import Folder
from mclc.frames.masks import read_mask, write_mask
from mclc.labels.from_masks import clicks_from_mask
from mclc.pseudo import LABELLERS
from mclc.pseudo.mclc import MCLC
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision
from tests.helpers import finish, make_folder, report, spawn


def label(root, labeller=None, threads=1, reverse=False, **supervision):
    labels = Labels(Folder(str(root)), Supervision(**supervision), labeller or MCLC())
    ids = sorted(labels.ids("all"), reverse=reverse)
    return {frame.id: frame.result.mask.tobytes() for frame in labels.stream(ids, threads)}, labels.computed


@pytest.mark.parametrize("labeller", ["MCLC", "Learned"])
def test_a_training_mask_gives_nothing_but_centroids_and_classes(tmp_path, monkeypatch, labeller):
    def training_data(root):
        monkeypatch.setenv("MCLC_CACHE", str(root / ".cache"))
        data = FolderModule(root=str(root), labeller=labeller, crop_size=32, crops_per_epoch=48, clutter_share=0.3)
        data.prepare_data()
        crops = [tensor.numpy().tobytes() for batch in data.train_dataloader() for tensor in batch]
        return crops, [sample.mask.tobytes() for sample in data.val_dataloader()]

    original, redrawn = (make_folder(tmp_path / name, masks=True, clicks=False) for name in "ab")
    for path in (redrawn / "masks").iterdir():
        true, squares = read_mask(path), np.zeros((72, 96), bool)
        for click in clicks_from_mask(true):
            reach = {"point": 0, "spot": 3, "extended": 5}[click.size]
            squares[click.y - reach : click.y + reach + 1, click.x - reach : click.x + reach + 1] = True
        assert clicks_from_mask(squares) == clicks_from_mask(true) and not np.array_equal(squares, true)
        write_mask(path, squares)
    assert training_data(original) == training_data(redrawn)
    assert label(original, LABELLERS["Full"]())[0] != label(redrawn, LABELLERS["Full"]())[0]


def test_masks_are_computed_once_and_do_not_depend_on_order_or_threads(folder, cache, monkeypatch):
    masks, computed = label(folder)
    assert computed == 12 and label(folder) == (masks, 0)
    monkeypatch.setenv("MCLC_CACHE", str(cache / "other"))
    assert label(folder, threads=3, reverse=True) == (masks, 12)


def test_the_key_covers_all_that_decides_a_mask(folder, cache, monkeypatch):
    label(folder)
    assert label(folder, seed=1)[1] == label(folder, MCLC(trials=20))[1] == label(folder, size_classes=False)[1] == 12
    with (folder / "points.csv").open("a") as file:
        file.write("f00,1,1,\n")
    (folder / "images/f01.png").write_bytes((folder / "images/f02.png").read_bytes())
    assert label(folder)[1] == 2
    monkeypatch.setattr(MCLC, "version", MCLC.version + 1)
    assert label(folder)[1] == 12


def test_damaged_entries_are_recomputed(folder, cache):
    masks, _ = label(folder)
    emptied, cut, flipped, swapped, other = sorted(cache.rglob("*.gz"))[:5]
    emptied.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-9])
    flipped.write_bytes(bytes(value ^ (i == 60) for i, value in enumerate(flipped.read_bytes())))
    swapped.write_bytes(other.read_bytes())
    assert label(folder) == (masks, 4)


def test_two_runs_share_a_cache(folder, cache):
    runs = [spawn("label", "--data", "Folder", "--data.root", folder, "--out", out) for out in "ab"]
    list(map(finish, runs))
    assert sorted(report(f"{out}/report.json")["frames_computed"] for out in "ab") == [0, 12]


def test_a_budget_buys_eight_times_the_frames_in_clicks(tmp_path):
    root = make_folder(tmp_path / "set", frames=20, masks=True, clicks=False)
    clicked, masked = (label(root, LABELLERS[name](), budget=2 * 2 * 11.2)[0] for name in ("MCLC", "Full"))
    assert (len(clicked), len(masked)) == (16, 2)


def test_deviation_is_seeded(folder):
    def clicks(seed):
        return Supervision(deviation=3, seed=seed).clicks(Folder(str(folder)), "f00", (72, 96))

    assert clicks(0) == clicks(0) != clicks(1)
