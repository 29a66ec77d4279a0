"""What differs on Windows. Elsewhere, an open file is made to refuse as it does there."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from mclc import load_detector
from mclc.annotate.store import Change, ClickStore
from mclc.core.clicks import Click
from mclc.files.atomic import FileInUse
from mclc.frames.layouts.discovery import read_layout
from mclc.reports.results import ResultWriter
from mclc.support import machine
from mclc.training import rehearsal
from mclc.training.loggers import CsvLogger
from tests.helpers import flight, mclc, refused, rows_of, write_video

PREDICT = ["predict", "--model", "TopHat", "--out", "found", "--overwrite", "--images"]


@contextmanager
def in_excel(path):
    """Others may read the file, but neither change nor replace it."""
    if os.name == "nt":
        import _winapi

        share_read = 1
        handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, share_read, 0, _winapi.OPEN_EXISTING, 0, 0)
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)
        return
    replace, open_ = Path.replace, Path.open

    def refuse(other):
        if Path(other).resolve() == Path(path).resolve():
            raise PermissionError(13, "Access is denied", str(other))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", lambda self, target: refuse(target) or replace(self, target))
        patch.setattr(
            Path,
            "open",
            lambda self, mode="r", *more, **options: (
                (mode not in ("r", "rb") and refuse(self)) or open_(self, mode, *more, **options)
            ),
        )
        yield


def test_predict_does_not_begin_while_its_table_is_open(folder):
    mclc(*PREDICT, folder)
    with in_excel("found/detections.csv"):
        assert "detections.csv: open in another program, such as Excel" in refused(*PREDICT, folder)


def test_a_table_that_is_opened_during_the_run_gets_a_neighbour(folder, monkeypatch):
    mclc(*PREDICT, folder)
    lock, write = in_excel("found/detections.csv"), ResultWriter.write
    monkeypatch.setattr(ResultWriter, "write", lambda *given: (lock.__enter__(), write(*given)))
    output = mclc(*PREDICT, folder)
    lock.__exit__(None, None, None)
    assert "The new one is detections-2.csv" in output
    assert rows_of("found/detections-2.csv") == rows_of("found/detections.csv") != []


def test_the_log_waits_while_it_is_open_and_loses_no_row(tmp_path):
    logger = CsvLogger(tmp_path)
    logger.log_metrics({"loss": 1}, 0)
    with in_excel(logger.path):
        logger.log_metrics({"loss": 2}, 1)
    logger.log_metrics({"loss": 3}, 2)
    assert [row["loss"] for row in rows_of(logger.path)] == ["1", "2", "3"]
    with in_excel(logger.path), pytest.warns(match="metrics-2.csv"):
        logger.log_metrics({"iou": 4}, 3)
        logger.finalize("success")
    assert [row["loss"] + row["iou"] for row in rows_of("metrics-2.csv")] == ["1", "2", "3", "4"]


def test_a_click_is_refused_while_its_table_is_open(folder):
    store = ClickStore(read_layout(folder))
    before = store.clicks("f00")
    with in_excel(folder / "points.csv"), pytest.raises(FileInUse, match="Close it there"):
        store.change({"f00": Change([Click(1, 1)])})
    assert store.clicks("f00") == before and [path.name for path in folder.glob("*.csv")] == ["points.csv"]


@pytest.mark.parametrize("images", [["day [1]/*.mkv"], ["day [1]/a.mkv", "day [1]/b.mkv"], ["*/?.mkv"]])
def test_patterns_work_whether_or_not_the_shell_expands_them(images):
    for name in ("a", "b"):
        write_video(Path(f"day [1]/{name}.mkv"), flight(2))
    np.save("day [1]/other.npy", flight(2))
    mclc(*PREDICT, *images)
    assert [row["frame"] for row in rows_of("found/detections.csv")] == ["a.mkv#0", "a.mkv#1", "b.mkv#0", "b.mkv#1"]


def test_clips_of_one_name_in_several_folders_stay_apart():
    for day in ("one", "two"):
        write_video(Path(f"{day}/a.mkv"), flight(1))
    names = ["one/a.mkv#0", "two/a.mkv#0"]
    assert [result.name for result in load_detector("starter").predict("*/a.mkv")] == names
    mclc(*PREDICT, "one", "two/a.mkv")
    assert [row["frame"] for row in rows_of("found/detections.csv")] == names
    assert "*.avi: no such file" in refused(*PREDICT, "*.avi")


def test_names_outside_the_code_page_are_printed_with_escapes(folder):
    (folder / "points.csv").write_text("image,x,y,class\nf00.png,9,9,\u65e0\u4eba\u673a\n", "utf-8")
    command = [sys.executable, "-m", "mclc", "label", folder, "--dry_run"]
    for errors in ("strict", "surrogateescape"):
        env = os.environ | {"PYTHONIOENCODING": f"ascii:{errors}"}
        assert b"\\u65e0" in subprocess.run(command, env=env, capture_output=True, check=True).stdout


def test_doctor_notices_a_torch_for_cpus_beside_a_gpu(monkeypatch):
    monkeypatch.setattr(machine, "nvidia_driver", lambda: "580.95, NVIDIA RTX A4000")
    monkeypatch.setattr(machine, "default_device", lambda: machine.torch.device("cpu"))
    monkeypatch.setattr(machine.torch.version, "cuda", None)
    monkeypatch.delitem(rehearsal.DETECTORS, "DNANet")
    output = refused("doctor", "--steps", 1)
    assert "for CPUs only" in output and "RTX A4000" in output and "Glint on cpu" in output
