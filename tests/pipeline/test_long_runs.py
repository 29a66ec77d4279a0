"""Recordings that are stopped and go on, are taken in parts, joined, or spread over a cluster."""

import errno
import os
import pickle
import threading
import time
from pathlib import Path

import av
import numpy as np
import pytest

from mclc import load_detector
from mclc.api import predicting
from mclc.cli import main
from mclc.pipeline import chunks
from mclc.pipeline.snapshots import thawed
from mclc.reports.journal import Journal
from tests.helpers import mclc, refused, rows_of, spawn, write_video
from tests.motion.filming import SHAPE, spot

PREDICT = "predict", "--ckpt_path=starter", "--device=cpu", "--track"
TABLES = "detections.csv", "tracks.csv", "mot/night.txt"


def night(frames=90):
    """One target all through, and a second from frame 30 to 49."""
    rng = np.random.default_rng(0)
    scenes = (80 + spot(10 + n % 110, 30) + spot(4 * n - 100, 70, 70 * (30 <= n < 50)) for n in range(frames))
    return [np.rint(scene + rng.normal(0, 1.5, SHAPE)).astype(np.uint8) for scene in scenes]


def tables(folder):
    return [Path(folder, name).read_text() for name in TABLES]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A recording, and the tables of a run that was never stopped."""
    home = tmp_path_factory.mktemp("night")
    mclc(*PREDICT, "--images", write_video(home / "night.mkv", night()), "--out", home / "out")
    assert len(rows_of(home / "out/tracks.csv")) == 2 and not (home / "out/unfinished").exists()
    return home / "night.mkv", tables(home / "out")


def fail_at(monkeypatch, frame, error):
    add = Journal.add

    def failing(self, result):
        if result.origin.moment.number == frame:
            monkeypatch.setattr(Journal, "add", add)
            raise error
        add(self, result)

    monkeypatch.setattr(predicting, "BOOKMARK_EVERY", 0)
    monkeypatch.setattr(Journal, "add", failing)


def test_after_ctrl_c_and_a_full_disk_it_goes_on_and_an_earlier_result_stays_whole(whole, monkeypatch):
    command = *PREDICT, f"--images={whole[0]}", "--out=out", "--overwrite"
    Path("out").mkdir()
    Path("out/detections.csv").write_text("earlier")
    fail_at(monkeypatch, 25, KeyboardInterrupt())
    assert main(command) == 130 and len(rows_of("out/unfinished/detections.csv")) == 25
    assert "another command" in refused(*command[:-1], "--threshold=0.7")
    fail_at(monkeypatch, 45, OSError(errno.ENOSPC, "No space left on device"))
    assert "The disk is full" in refused(*command) and Path("out/detections.csv").read_text() == "earlier"
    assert "Going on after frame 59" in mclc(*command) and tables("out") == whole[1]


def test_a_killed_run_goes_on(whole):
    command = *PREDICT, f"--images={whole[0]}", "--out=out"
    with spawn(*command) as process:
        journal = Path("out/unfinished/journal.jsonl")
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 2000):
            time.sleep(0.005)
        process.kill()
    assert "Going on after" in mclc(*command) and tables("out") == whole[1]


def test_a_bookmark_cannot_run_code():
    class Harmful:
        def __reduce__(self):
            return os.mkdir, ("harm",)

    for stored in (
        pickle.dumps(Harmful()),
        b"cmclc.tracking.linking\nnp.load\n.",
        b"cmclc.tracking.linking\nKDTree\n.",
    ):
        with pytest.raises(pickle.UnpicklingError):
            thawed(stored, load_detector("starter"), None)
    assert not Path("harm").exists()


def test_a_part_keeps_its_frame_numbers_times_and_clock(whole):
    mclc(
        *PREDICT,
        "--images",
        whole[0],
        "--out=out",
        "--start=0:01",
        "--end",
        2.4,
        "--clock",
        "2026-06-21T21:45",
        "--clips",
    )
    brief, lasting = sorted(rows_of("out/tracks.csv"), key=lambda row: row["last_frame"])
    assert (lasting["first_frame"], lasting["last_frame"], lasting["start"]) == ("25", "59", "1.000")
    assert (brief["first_frame"], brief["clock"]) == ("30", "2026-06-21T21:45:01.200")
    with av.open(f"out/clips/night/{brief['track']}.mp4") as video:
        assert len(list(video.decode())) == 69  # a second before it, and a second after
    assert "between --start and --end" in refused(*PREDICT, "--images", whole[0], "--out=late", "--start=1:00:00")
    assert "--clock takes" in refused(*PREDICT, "--images", whole[0], "--out=late", "--clock=yesterday")


def tagged(path, frames, clock):
    path.parent.mkdir(exist_ok=True)
    with av.open(str(path), "w") as container:
        container.metadata["creation_time"] = clock
        stream = container.add_stream("ffv1", 25, height=SHAPE[0], width=SHAPE[1], pix_fmt="gray")
        for frame in (*(av.VideoFrame.from_ndarray(frame, format="gray") for frame in frames), None):
            container.mux(stream.encode(frame))


def test_joined_segments_are_one_recording_on_the_clock_of_their_tags(whole):
    frames = night()
    tagged(Path("parts/9.mkv"), frames[:40], "2026-06-21T19:45:00Z")
    tagged(Path("parts/10.mkv"), frames[40:], "2026-06-21T19:45:02Z")
    tagged(Path("parts/11.mkv"), frames[:20], "2026-06-21T20:45:00Z")
    mclc(*PREDICT, "--images=parts", "--out=out", "--join")
    rows, expected = rows_of("out/tracks.csv"), [line.split(",") for line in whole[1][1].splitlines()[1:]]
    assert [(row["track"], row["start"], row["end"]) for row in rows[:2]] == [
        (row[1], row[7], row[8]) for row in expected
    ]
    assert (rows[2]["clock"], rows[2]["start"]) == ("2026-06-21T20:45:00.000+00:00", "3600.000")
    assert Path("out/mot/10.txt").read_text().startswith("1,1,")
    mclc("count", "out", "--line=64,0,64,96")
    assert sum(int(row["forward"]) for row in rows_of("out/counts.csv")) == 2
    assert "--clock is for one recording" in refused(*PREDICT, "--images=parts", "--out=b", "--clock=2026-06-21")


def test_a_cluster_gives_the_same_though_a_worker_is_killed(whole, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(chunks, "SHORTEST", 15)
    monkeypatch.setattr(chunks, "LONGEST", 15)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        victim, killed = cluster.workers[0], []

        def kill_it_at_work():
            while not killed:
                worker = cluster.scheduler.workers[victim.worker_address]
                if any("run" in str(task.key) for task in list(worker.processing)):
                    os.kill(victim.pid, 9)
                    killed.append(victim.pid)
                time.sleep(0.05)

        threading.Thread(target=kill_it_at_work, daemon=True).start()
        mclc(*PREDICT, "--images", whole[0], "--out=out", "--cluster", cluster.scheduler_address)
    assert killed and tables("out") == whole[1]
