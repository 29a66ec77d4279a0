"""Live sources: a real RTSP server and a UDP sender on the loopback address, and a pretended camera."""

import gc
import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import closing, contextmanager, suppress
from itertools import count, islice, pairwise
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc import UserError, load_detector
from mclc.frames.pictures import Picture
from mclc.frames.video import live, stream
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.results import OpenTracks
from mclc.reports.results import Outputs, ResultWriter
from mclc.wording import without_secrets
from tests.helpers import flight, mclc, refused, rows_of, write_video

pytestmark = pytest.mark.filterwarnings("ignore:.*Trying again")
THERE_AND_BACK = (frames := flight(36)) + frames[-2:0:-1]
PASSWORD = "s3cr3t"


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def sending(url, form):
    """25 frames a second, until the block ends."""
    is_over = threading.Event()

    def send():
        with suppress(av.FFmpegError), av.open(url, "w", form, {"rtsp_transport": "tcp"}) as container:
            options = {"tune": "zerolatency", "g": "10", "crf": "12"}
            video = container.add_stream("libx264", 25, options, width=96, height=64, pix_fmt="yuv420p")
            for number in count():
                frame = av.VideoFrame.from_ndarray(THERE_AND_BACK[number % len(THERE_AND_BACK)], format="gray")
                container.mux(video.encode(frame))
                if is_over.wait(1 / 25):
                    return

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        is_over.set()
        sender.join()


@pytest.fixture
def rtsp():
    """The URL of a path on a server that asks for a password."""
    if not shutil.which("mediamtx"):
        pytest.skip("put mediamtx on the PATH; conda-forge has it")
    port, permissions = free_port(), [{"action": "publish"}, {"action": "read"}]
    settings = dict.fromkeys(("rtmp", "hls", "webrtc", "srt"), False) | {"logLevel": "error", "paths": {"sky": {}}}
    settings |= {"rtspAddress": f"127.0.0.1:{port}", "rtspTransports": ["tcp"]}
    settings["authInternalUsers"] = [{"user": "me", "pass": PASSWORD, "permissions": permissions}]
    Path("mediamtx.yml").write_text(json.dumps(settings))
    with subprocess.Popen(["mediamtx", "mediamtx.yml"]) as server:
        while server.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
        yield f"rtsp://me:{PASSWORD}@127.0.0.1:{port}/sky"
        server.kill()


def first(results, holds, most=600):
    return next(result for result in islice(results, most) if holds(result))


def test_a_broken_connection_is_made_again_and_its_tracks_are_new(rtsp):
    with closing(load_detector("starter").track(rtsp)) as results:
        with sending(rtsp, "rtsp"):
            before = first(results, lambda result: result.detections)
        with sending(rtsp, "rtsp"), pytest.warns(match="Trying again") as warned:
            after = first(results, lambda result: warned and result.detections)
    assert after.detections[0].track > before.detections[0].track and after.time > before.time
    assert abs(after.detections[0].y - 20) < 1 and PASSWORD not in str(warned[0].message)


def test_a_wrong_password_is_refused_at_once_and_not_shown(rtsp):
    output = refused("predict", "--model", "TopHat", "--jsonl", "--images", rtsp.replace(PASSWORD, "wr0ng"))
    assert "password is wrong" in output and "wr0ng" not in output


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl+C only to a whole console")
def test_ctrl_c_leaves_whole_files_without_the_password(rtsp):
    Path("watch.yaml").write_text(f"ckpt_path: starter\nimages: {rtsp}\nout: out\n")  # as a service has it
    command = [sys.executable, "-m", "mclc", "predict", "--config", "watch.yaml"]
    pipes = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "text": True,
        "env": os.environ | {"OMP_NUM_THREADS": "2"},
    }
    with sending(rtsp, "rtsp"), subprocess.Popen([*command, "--track", "--jsonl", "--video"], **pipes) as process:
        lines = [process.stdout.readline() for _ in range(40)]
        process.send_signal(signal.SIGINT)
        lines, messages = lines + process.stdout.readlines(), process.stderr.read()
    assert process.returncode == 0 and "dropped" in messages and PASSWORD not in messages + "".join(lines)
    found = [json.loads(line) for line in lines]
    assert all(one["time"] < other["time"] for one, other in pairwise(found))
    assert len(rows_of("out/detections.csv")) == sum(len(line["detections"]) for line in found) > 0
    with av.open("out/videos/stream.mp4") as video:
        assert len(list(video.decode())) == len(found)
    assert not Path("out/masks").exists()


def test_udp_is_heard():
    url = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    with sending(f"{url}?pkt_size=1316", "mpegts"), closing(load_detector("starter").predict(url)) as results:
        found = list(islice(results, 10))
    assert [round(result.detections[0].y) for result in found] == [20] * 10
    steps = np.diff([result.time for result in found]) / np.diff([result.origin.moment.number for result in found])
    assert steps == pytest.approx(1 / 25)


def test_a_source_that_never_answers_is_tried_ever_more_rarely_and_then_refused(monkeypatch):
    sleeps, pauses, connect = [], [], live.connect
    monkeypatch.setattr(stream.time, "sleep", sleeps.append)
    monkeypatch.setattr(stream.time, "monotonic", lambda: sum(sleeps))
    monkeypatch.setattr(live, "connect", lambda source: pauses.append(sum(sleeps)) or connect(source))
    with pytest.raises(UserError, match="refused") as caught:
        next(Bright().predict(f"rtsp://me:{PASSWORD}@127.0.0.1:{free_port()}/sky"))
    assert np.diff(pauses) == pytest.approx([0.5, 1, 2, 4, 8], abs=0.11)
    assert PASSWORD not in str(caught.value) and not caught.value.__context__


class Bright(Predictor):
    def picture(self, frame, name=""):
        return Picture(frame if frame.ndim == 2 else frame[..., 0])

    def probability(self, frame):
        return (frame.pixels > 150) * np.float32(0.99)


class Camera:
    """Gives a frame whenever the test lets it."""

    def __init__(self):
        self.allowed, self.taken, self.is_asked = threading.Semaphore(0), 0, threading.Event()
        self.isOpened, self.get, self.release = lambda: True, lambda _: 30, lambda: None
        self.set = lambda *_: False

    def read(self):
        self.is_asked.set()
        self.allowed.acquire()
        self.taken += 1
        return True, np.dstack([THERE_AND_BACK[self.taken % len(THERE_AND_BACK)]] * 3)

    def give(self, frames):
        wanted = self.taken + frames
        self.allowed.release(frames)
        while self.taken < wanted:
            time.sleep(0.001)
        time.sleep(0.02)


def test_a_slow_reader_gets_recent_frames_and_the_count_of_the_dropped(monkeypatch):
    camera = Camera()
    monkeypatch.setattr(cv2, "VideoCapture", lambda number: camera)
    camera.allowed.release()
    with closing(Bright().predict("camera:0")) as results:
        next(results)
        for done in range(1, 20):
            camera.give(10)
            moment = next(results).origin.moment
            assert camera.taken - moment.number <= stream.BUFFERED + 1
            assert abs(moment.dropped - (moment.number - done)) <= 1


def test_memory_does_not_grow_with_the_frames(monkeypatch):
    monkeypatch.setattr("mclc.reports.results.MOST_POINTS", 16)
    frames = (THERE_AND_BACK[number % len(THERE_AND_BACK)][12:28] for number in count())
    results, writer, sizes = Bright().track(frames), ResultWriter(Outputs(None), lambda _: False), []
    tracemalloc.start()
    for _ in range(3):
        writer.write("", islice(results, 250), None)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 20_000 and writer.tallies[""].detections > 700


def test_a_long_track_that_is_thinned_keeps_its_ends():
    whole, thinned = OpenTracks(), OpenTracks(8)
    *_, ((track,), (sample,)) = ((whole.add(each), thinned.add(each)) for each in Bright().track(flight(35)))
    assert len(track.points) == 35 and sample.points == [*track.points[::8], track.points[-1]]


def test_clips_take_a_stride_and_json_lines_and_need_no_masks():
    write_video(Path("clip.mkv"), flight(36, step=2))
    output = mclc("predict", "--ckpt_path", "starter", "--images", "clip.mkv", "--track", "--jsonl", "--stride", 5)
    lines = [json.loads(line) for line in io.StringIO(output) if line.startswith("{")]
    assert [(line["frame"], line["time"]) for line in lines] == [(f"clip.mkv#{n}", n / 25) for n in range(0, 36, 5)]
    assert {found["track"] for line in lines for found in line["detections"]} == {1}
    mclc("predict", "--ckpt_path", "starter", "--images", "clip.mkv", "--out", "out")
    assert len(rows_of("out/detections.csv")) == 36 and not Path("out/masks").exists()


@given(st.text(st.characters(exclude_characters="\n"), min_size=1))
def test_any_password_is_taken_out_of_a_url(password):
    assert without_secrets(f"no rtsp://me:{password}@host/sky here") == "no rtsp://host/sky here"


@pytest.mark.parametrize("url", ["rtsp://host/user=me&password={}&channel=1", "rtmp://me:{}@host", "ftp://h?pwd={}"])
def test_no_message_shows_it(url):
    given = ["predict", "--model", "TopHat", "--jsonl", "--images"]
    assert PASSWORD not in refused(*given, "a.png", url.format(PASSWORD)) + mclc(
        *given, url.format(PASSWORD), "--print_config"
    )
