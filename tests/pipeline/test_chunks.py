"""Clips that are searched in chunks, by several processes."""

from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest

from mclc import load_detector
from mclc.frames.masks import write_png
from mclc.pipeline import chunks
from mclc.pipeline.sources import RUN, Chunk
from mclc.support import processes
from tests.helpers import mclc, refused, rows_of, write_video
from tests.motion.filming import film
from tests.tracking.test_fixed_camera import SCENES, filmed


@pytest.fixture(autouse=True)
def searched(monkeypatch):
    """Short clips go in chunks too. This gives those that did."""
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    for name, frames in {"SHORTEST": 10, "LONGEST": 40, "FEWEST_FOR_SPAWNING": 20}.items():
        monkeypatch.setattr(chunks, name, frames)
    return chunks_seen(monkeypatch)


def chunks_seen(monkeypatch):
    seen, process_map = [], processes.process_map

    def noting(work, tasks, workers):
        return process_map(work, (seen.append(task) or task for task in tasks), workers)

    monkeypatch.setattr(processes, "process_map", noting)
    return seen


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


@pytest.mark.skipif(not processes.CAN_FORK, reason="elsewhere a script gets no processes")
def test_python_gets_processes_too_and_a_fixed_cameras_batches_do_not_depend_on_the_chunks(searched, monkeypatch):
    np.save("clip.npy", list(filmed(130, SCENES["one has landed, and another crosses"])))
    detector = load_detector("starter", "cpu")
    detector.focus_from, sizes = 0, []
    detector.network.register_forward_hook(lambda _, images, logits: sizes.append(len(logits)))
    monkeypatch.setattr(chunks, "SHORTEST", 1000)
    in_one = [result.detections for result in detector.track("clip.npy")]
    assert not searched and max(sizes) > 4 and len(in_one[100]) == 2
    monkeypatch.setattr(chunks, "SHORTEST", 21)
    monkeypatch.setattr(chunks, "LONGEST", 2 * RUN)
    assert [result.detections for result in detector.track("clip.npy")] == in_one and len(searched) > 3


def test_chunks_grow_where_frames_are_cheap_and_shrink_towards_the_end(monkeypatch):
    monkeypatch.undo()
    files, lengths = MagicMock(remaining=[Chunk("night", 0, 50_000)], __len__=lambda _: 50_000), {}
    for seconds in (0.001, 0.05):
        clock, lengths[seconds] = [0], []
        monkeypatch.setattr(chunks.time, "monotonic", lambda clock=clock: sum(clock))
        for chunk in (plan := chunks._Plan(files, 1)):
            assert chunk.start == sum(lengths[seconds]) and not chunk.start % RUN
            lengths[seconds].append(chunk.stop - chunk.start)
            clock.append(seconds * lengths[seconds][-1])
            plan.finish_one()
    assert (lengths[0.001][5], lengths[0.05][5]) == (chunks.LONGEST, chunks.USUAL)
    assert lengths[0.001][-1] < 2 * chunks.SHORTEST
    assert sum(lengths[0.001]) == sum(lengths[0.05]) == 50_000


def test_a_workers_warning_and_unreadable_frame_reach_the_user(searched):
    for number, frame in enumerate(film(40, target=lambda number: (15 + number, 40))):
        write_png(Path(f"clip/{number}.png"), (frame.astype(np.uint16) * 5).byteswap())
    Path("clip/24.png").write_bytes(Path("clip/24.png").read_bytes()[:900])
    said = refused("predict", "--ckpt_path", "starter", "--device", "cpu", "--images", "clip", "--out", "out")
    assert searched and said.count("wrong byte order") == 1 and "1 problem" in said and "24.png" in said
    assert len(list(Path("out/masks").iterdir())) == 39
