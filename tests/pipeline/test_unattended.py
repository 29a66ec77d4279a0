"""Streams that lose packets, freeze, come in bursts, are restarted, and run past midnight."""

import io
import json
import threading
import time
from contextlib import closing, contextmanager
from datetime import datetime
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import count, islice
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from mclc.frames.video import live, stream
from tests.helpers import flight, mclc, rows_of, write_video
from tests.pipeline.test_live import Bright, Camera

pytestmark = pytest.mark.filterwarnings("ignore:.*Trying again")


@contextmanager
def serving(handler):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def endless(chunks, content_type="video/mp2t"):
    """A handler that sends these, with no length."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", content_type)
            self.end_headers()
            try:
                for chunk, pause in chunks():
                    self.wfile.write(chunk)
                    time.sleep(pause)
            except OSError:
                pass

    return Handler


def packets_of(frames, sound_frames=0):
    """An MPEG transport stream with one key frame, as a chunk of bytes for each frame."""
    with av.open(file := io.BytesIO(), "w", "mpegts", {"flush_packets": "1", "max_interleave_delta": "1"}) as container:
        video = container.add_stream("libx264", 25, {"tune": "zerolatency", "crf": "8"}, width=96, height=64)
        sound, ends = sound_frames and container.add_stream("mp2", 32000), [0]
        container.metadata["service_name"] = "Möwe"
        for number in range(max(len(frames), sound_frames)):
            if number < len(frames):
                container.mux(video.encode(av.VideoFrame.from_ndarray(frames[number], format="gray")))
            if sound:
                silence = av.AudioFrame.from_ndarray(np.zeros((1, 1280), np.int16), layout="mono")
                silence.sample_rate = 32000
                container.mux(sound.encode(silence))
            ends.append(file.tell())
    data = file.getvalue().replace("Möwe".encode(), b"M\xf6wen")
    return [data[start:end] for start, end in zip(ends, [*ends[1:-1], None], strict=False)]


def test_lost_packets_do_not_blind_it_and_are_counted():
    chunks = packets_of(flight(40))
    chunks[20] = chunks[20][:-188]
    handler = endless(lambda: ((chunk, 0.04) for chunk in chunks))
    with serving(handler) as url, pytest.warns(match="loses packets"), closing(Bright().predict(url)) as results:
        moment = next(result for result in results if result.origin.moment.number > 30).origin.moment
    assert moment.damaged > 5 and moment.time == pytest.approx(moment.number / 25, abs=0.01)


def test_sound_does_not_hide_a_frozen_picture(monkeypatch):
    monkeypatch.setattr(live, "SILENCE", 0.5)
    chunks = packets_of(flight(20), sound_frames=600)
    handler = endless(lambda: ((chunk, 0.005) for chunk in chunks))
    with serving(handler) as url, pytest.raises(live.Broken, match="picture has stopped"):
        list(live.connect(url))


def test_mjpeg_goes_by_the_time_of_arrival():
    jpeg = cv2.imencode(".jpg", flight(1)[0])[1].tobytes()
    part = b"--next\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" % (len(jpeg), jpeg)
    handler = endless(lambda: ((part, 0.02) for _ in count()), "multipart/x-mixed-replace;boundary=next")
    with serving(handler) as url, closing(live.connect(url)) as arrivals:
        assert [(each.time, each.rate) for each in islice(arrivals, 3)] == [(None, None)] * 3


@pytest.mark.parametrize("name", ["sky.mkv", "sky.m3u8"])
def test_what_can_wait_loses_no_frame_and_a_file_ends(name):
    write_video(Path(name), flight(36), "libx264", "yuv420p")
    with serving(partial(SimpleHTTPRequestHandler, directory=Path.cwd())) as url:
        numbers = [time.sleep(0.01) or result.origin.moment.number for result in Bright().predict(f"{url}/{name}")]
    assert numbers == list(range(36))


def test_a_thermal_camera_gives_its_counts_and_is_opened_in_the_callers_thread(monkeypatch):
    camera, settings, threads = Camera(), {}, []
    camera.set, camera.get = settings.__setitem__, lambda key: settings.get(key, 0)
    camera.read = lambda: (True, np.full((8, 8), 8000, np.uint16) if settings[cv2.CAP_PROP_CONVERT_RGB] == 0 else None)
    monkeypatch.setattr(cv2, "VideoCapture", lambda _: threads.append(threading.current_thread()) or camera)
    with closing(Bright().predict("camera:0")) as results:
        assert next(results).frame.max() == 8000 and threads == [threading.current_thread()]


def watch(monkeypatch, *connections, clock=None):
    """The lines that `predict --jsonl --out` prints, if each connection gives these frames and the last one ends."""
    waiting = list(connections)

    def connect(source):
        for number, frame in enumerate(waiting.pop(0)):
            yield live.Arrival(frame.view, number / 25, 25, can_wait=True)
        if waiting:
            raise live.Broken("it has ended")

    monkeypatch.setattr(live, "connect", connect)
    if clock:
        monkeypatch.setattr(stream, "Moment", lambda *given, real=stream.Moment: real(*given[:2], next(clock)))
    said = mclc("predict", "--ckpt_path=starter", "--images=camera:0", "--track", "--jsonl", "--out=out", "--video")
    return [json.loads(line) for line in said.splitlines() if line.startswith("{")]


def test_the_lines_tell_of_tracks_and_of_the_camera_and_a_restart_goes_on(monkeypatch):
    lines = watch(monkeypatch, flight(12), flight(12))
    events = [(event["event"], event.get("track")) for line in lines for event in line["events"]]
    told = [event for event in events if event[0] != "named"]
    assert told == [("start", 1), ("end", 1), ("lost", None), ("back", None), ("start", 2), ("end", 2)]
    with Path("out/detections.csv").open("a") as table:
        table.write("99,1")  # a power cut
    assert watch(monkeypatch, flight(12))[0]["number"] == 24
    assert [row["track"] for row in rows_of("out/detections.csv")] == ["1"] * 12 + ["2"] * 12 + ["3"] * 12
    assert len(rows_of("out/tracks.csv")) == 3 and len(list(Path("out/videos").iterdir())) == 2


def test_files_are_rotated_at_midnight_and_counted_together(monkeypatch):
    watch(monkeypatch, flight(30), clock=count(datetime(2026, 6, 21, 23, 59, 50).timestamp()))
    assert [len(rows_of(f"out/{name}.csv")) for name in ("detections-2026-06-21", "detections", "tracks")] == [
        10,
        20,
        1,
    ]
    mclc("count", "out", "--line=15,0,15,64")
    assert [row["forward"] for row in rows_of("out/counts.csv")] == ["1"]
