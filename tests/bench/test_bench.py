"""From a grid to its table."""

import shutil
import statistics
import subprocess
import time
from pathlib import Path

import pytest
import torch
import yaml

from mclc.bench import costs, scheduling
from mclc.bench.grid import Grid
from mclc.bench.jobs import Workplace
from mclc.reports.typesetting import Cell, Sheet
from tests.helpers import REPOSITORY, make_folder, mclc, refused, report, rows_of

SMALL = {"name": "ResUnet", "widths": [8, 16]}
FIT = {
    "config": "cpu",
    "data": {"crop_size": 32, "crops_per_epoch": 160, "batch_size": 4, "test_share": 0.5},
    "detector": {"learning_rate": 0.02},
    "trainer": {"max_epochs": 1, "accelerator": "cpu"},
}


def grid(name="grid.yaml", **keys):
    Path(name).write_text(yaml.safe_dump({"models": ["ACM"], "sets": ["NUAA"]} | keys, sort_keys=False), "utf-8")
    return Path(name)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A grid of which one run fails, with what it printed."""
    home = tmp_path_factory.mktemp("bench")
    make_folder(home / "sky_a", masks=True)
    make_folder(home / "sky_b", 6, masks=True, seed=50)
    models = {"=small & co": SMALL, "TopHat": {"name": "TopHat", "peak_share": 0.5}}
    published = {"=small & co": {"sky_a": [99.5, 99, 1]}}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        patch.setattr(costs, "SECONDS", 0.01)
        patch.setenv("WANDB_MODE", "offline")
        grid(models=models | {"broken": "Nothing"}, sets=["sky_a"], seeds=[0], fit=FIT)
        first = refused("bench", "grid.yaml", "--out", "out")
        grid(models=models, sets=["sky_a"], seeds=[0, 1], fit=FIT, published=published)
        return home, first, mclc("bench", "grid.yaml", "--out", "out")


def test_a_failed_run_is_reported_and_stops_no_other(done):
    _, first, _ = done
    assert first.count(": done") == 2 and "broken, sky_a, seed 0: fit ended with status 1: unknown model" in first


def test_only_what_is_missing_is_done(done, monkeypatch):
    home, _, second = done
    monkeypatch.chdir(home)
    assert "3 runs, of which 1 to do" in second
    table = Path("out/table.csv").read_bytes()
    assert "of which 0 to do" in mclc("bench", "grid.yaml", "--out", "out")
    assert Path("out/table.csv").read_bytes() == table
    changed = yaml.safe_load(Path("grid.yaml").read_text()) | {"fit": FIT | {"trainer": {"max_epochs": 2}}}
    assert "of which 3 to do" in mclc("bench", grid("changed.yaml", **changed), "--out", "out", "--dry_run")


def test_the_table_has_the_mean_the_deviation_and_the_costs(done):
    out = done[0] / "out"
    ious = [report(path)["iou"] for path in out.glob("runs/small*/*/test.json")]
    small, top_hat = rows_of(out / "table.csv")
    assert (small["model"], small["set"], small["runs"], small["published_iou"]) == (
        "'=small & co",
        "sky_a",
        "2",
        "0.995",
    )
    assert (float(small["iou"]), float(small["iou_std"])) == (statistics.fmean(ious), statistics.stdev(ious))
    assert ious[0] != ious[1] and (top_hat["iou_std"], top_hat["parameters"]) == ("", "0")
    assert int(small["parameters"]) == 11_737 and 256**2 * 5_000 < int(small["multiply_adds"]) < 256**2 * 6_000
    _, _, ours, published, other = (out / "table.md").read_text("utf-8").splitlines()
    assert f"{100 * statistics.fmean(ious):.2f} ± {100 * statistics.stdev(ious):.2f}" in ours
    best = ours if statistics.fmean(ious) > float(top_hat["iou"]) else other
    assert best.split(" | ")[4].startswith("**") and "| 99.50 | 99.00 | 1.00 |" in published
    assert (out / "curves.pdf").read_bytes().startswith(b"%PDF") and (out / "curves.png").stat().st_size > 20_000


def test_the_runs_and_the_table_are_one_group_in_wandb(done):
    logs = {path.parents[2]: path.read_bytes() for path in (done[0] / "out").rglob("offline-run-*/run-*.wandb")}
    assert len(logs) == 4 and all(b"\x03out" in log for log in logs.values())
    assert list((done[0] / "out" / "wandb").rglob("table*.table.json"))


def test_compare_gives_the_same_table_for_any_runs(done):
    runs = done[0] / "out" / "runs"
    mclc("compare", runs, "--out", "again")
    ours = [{key: row[key] for key in row if "published" not in key} for row in rows_of(runs.parent / "table.csv")]
    assert sorted(rows_of("again/table.csv"), key=str) == sorted(ours, key=str)
    for number, run in enumerate(runs.glob("small*/2*")):
        shutil.copytree(run, f"loose/{number}")
    assert "±" in mclc("compare", "loose").splitlines()[-1] and "±" not in mclc("compare", "loose", "--by", "run")
    config = Path("loose/0/config.yaml")
    config.write_text(config.read_text().replace("learning_rate: 0.02", "learning_rate: 0.03"))
    assert "ResUnet, learning_rate=0.03 " in mclc("compare", "loose", "--figures", "auc,ap50")


def test_a_cluster_tests_the_finished_runs_on_another_set(done, monkeypatch):
    distributed = pytest.importorskip("distributed")
    shutil.copytree(done[0] / "out", done[0] / "copy")
    monkeypatch.chdir(done[0])
    other = [{"root": "sky_b", "test_share": 1}]
    grid("cross.yaml", models={"=small & co": SMALL}, sets=["sky_a"], fit=FIT, also_test_on=other)
    (weights,) = Path("copy").glob("runs/small*seed-0*/*/checkpoints/best.ckpt")
    before = weights.read_bytes()
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert "trained on sky_a" in mclc("bench", "cross.yaml", "--out=copy", "--cluster", cluster.scheduler_address)
    found = [(row["set"], row["trained_on"], row["frames"]) for row in rows_of("copy/table.csv")]
    assert found[1:] == [("sky_b", "sky_a", "6.0")] and weights.read_bytes() == before


def test_each_gpu_takes_one_run_at_a_time(monkeypatch):
    monkeypatch.setattr(scheduling, "devices", lambda: [*map(torch.device, ("cpu", "cuda:0", "cuda:1"))])
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5,7")
    busy, used = set(), set()

    def do(place, job, folder, environment):
        assert (card := environment["CUDA_VISIBLE_DEVICES"]) not in busy
        busy.add(card), used.add(card), time.sleep(0.05), busy.remove(card)
        return []

    monkeypatch.setattr(Workplace, "do", do)
    jobs = list(Grid.read(grid(seeds=[0, 1, 2, 3, 4])).jobs())
    assert len(list(scheduling.on_this_machine(Workplace(Path(), Path()), jobs, None))) == 5 and used == {"5", "7"}
    assert scheduling.slots(list(Grid.read(grid(seeds=[0, 1], fit={"trainer": {"devices": 2}})).jobs()), None) == [{}]


def test_the_papers_grid_has_a_published_figure_for_each_of_its_runs():
    paper = Grid.read(REPOSITORY / "configs" / "grids" / "paper.yaml")
    jobs = {(job.model, job.variant, job.trained_on): job for job in paper.jobs()}
    assert len(jobs) == 40 and jobs.keys() == {line[:3] for line in paper.published_lines()}
    job = jobs["DNANet", "masks", "NUDTSea"]
    given = mclc("fit", "--config", *job.recipes, "--config", yaml_file(job.options), "--print_config")
    data = yaml.safe_load(given)["data"]
    assert (data["name"], data["resize"], data["labeller"]["name"]) == ("NUDTSea", 1024, "Full")


def yaml_file(options):
    Path("options.yaml").write_text(yaml.safe_dump(options))
    return "options.yaml"


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"seed": [1]}, "'seed'"),
        ({"seeds": ["one"]}, "seeds"),
        ({"models": []}, "cannot be empty"),
        ({"models": ["ACM", {"name": "ACM", "blocks": 4}]}, "ACM twice"),
        ({"figures": ["miou"]}, "unknown figure"),
        ({"fit": {"seed_everything": 3}}, "bench sets it"),
        ({"fit": {"config": "quik"}}, "no such config"),
    ],
)
def test_a_faulty_grid_is_refused_before_any_run(keys, cause):
    assert cause in refused("bench", grid(**keys), "--out", "out") and not Path("out").exists()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex on the PATH")
def test_the_latex_compiles_whatever_the_names(done):
    names = ["[a]_b & c", "*100% #1 $x^2$ {y} ~z", r"\input{x} <|> é"]
    sheet = Sheet([("", ["model"]), (names[1], ["Fa 1e-6"])], [[Cell(name), Cell("1 ± 2", True)] for name in names])
    body = sheet.typeset("latex") + (done[0] / "out" / "table.tex").read_text("utf-8")
    Path("a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, stdin=subprocess.DEVNULL)
