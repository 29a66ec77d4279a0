"""Clips that are searched in chunks, by several processes."""

from pathlib import Path

import numpy as np
import pytest

from mclc.frames.masks import write_png
from mclc.pipeline import chunks
from mclc.support import processes
from tests.helpers import mclc, refused, rows_of, write_video
from tests.motion.filming import film


@pytest.fixture(autouse=True)
def searched(monkeypatch):
    """Short clips go in chunks too. This gives those that did."""
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    for name, frames in {"SHORTEST": 10, "LONGEST": 40, "FEWEST_FOR_SPAWNING": 20}.items():
        monkeypatch.setattr(chunks, name, frames)
    tasks, process_map = [], processes.process_map
    monkeypatch.setattr(processes, "process_map", lambda *given: tasks.extend(given[1]) or process_map(*given))
    return tasks


def flight(count, seed=0):
    return film(count, pan=(0.3, 0.1), target=lambda number: (15 + number, 40), stones=[(70, 20)], seed=seed)


def written(folder):
    return {
        path.relative_to(folder): path.read_bytes().replace(f"count {folder}".encode(), b"")
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


@pytest.mark.parametrize(("options", "forks"), [("--stride 2 --overlays", True), ("--track", False)])
def test_the_files_are_those_that_one_process_writes(options, forks, searched, monkeypatch):
    monkeypatch.setattr(processes, "CAN_FORK", forks and processes.CAN_FORK)
    frames = flight(60)
    Path("clips").mkdir()
    np.save("clips/frozen and cut.npy", [*frames[:55], *[frames[55]] * 30, *frames[56:], *flight(12, seed=1)])
    write_video(Path("clips/video.mp4"), frames)
    command = "predict", "--ckpt_path", "starter", "--device", "cpu", "--images", "clips", *options.split()
    mclc(*command, "--out", "several")
    assert sum(chunk.start > 0 for chunk in searched) >= 1
    searched.clear()
    monkeypatch.setattr(chunks, "FEWEST_FOR_SPAWNING", 1000)
    monkeypatch.setattr(chunks, "SHORTEST", 1000)
    mclc(*command, "--out", "one")
    assert not searched and len(rows_of("one/detections.csv")) > 50
    assert written("several") == written("one")


def test_a_workers_warning_and_unreadable_frame_reach_the_user(searched):
    for number, frame in enumerate(film(40, target=lambda number: (15 + number, 40))):
        write_png(Path(f"clip/{number}.png"), (frame.astype(np.uint16) * 5).byteswap())
    Path("clip/24.png").write_bytes(Path("clip/24.png").read_bytes()[:900])
    said = refused("predict", "--ckpt_path", "starter", "--device", "cpu", "--images", "clip", "--out", "out")
    assert searched and said.count("wrong byte order") == 1 and "1 problem" in said and "24.png" in said
    assert len(list(Path("out/masks").iterdir())) == 39
