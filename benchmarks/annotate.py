"""The page in headless Chromium: from a click to its saved outline, playing a clip, and keys in an hour of video."""

import os
import re
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np

from experiments.measuring import print_table
from mclc import load_detector
from mclc.frames.masks import write_png
from mclc.frames.video.writer import video_writer
from mclc.labels.from_masks import clicks_from_mask
from mclc.synthesis.scenes import scene
from tests.annotate.browser import open_page, position, shows

STOPWATCH = """() => {
    let released;
    window.latencies = [];
    addEventListener("pointerup", () => (released = performance.now()), true);
    new MutationObserver(() => requestAnimationFrame(() => latencies.push(performance.now() - released)))
        .observe(document.getElementById("targets"), { childList: true });
}"""
PRESS = """async (key) => {
    const { editor } = await import("/static/app.js"), start = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    await new Promise((resume) => editor.inTurn(() => void requestAnimationFrame(resume)));
    return performance.now() - start;
}"""
HOUR, LOOP = 108_000, 300  # frames
FRAME_RATE = """async () => {
    const reached = async (number) => {
        const shown = () => Number(document.getElementById("position").value);
        while (shown() < number || shown() > number + 30) await new Promise((resume) => setTimeout(resume, 5));
        return performance.now();
    };
    const start = await reached(60);
    return 300_000 / ((await reached(360)) - start);
}"""


def row(frames: int) -> list[str]:
    pixels, mask = scene(np.random.default_rng(0), 256, 320, 40)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_png(folder / "0.png", pixels)
        for number in range(1, frames):
            source = folder / f"{(number - 1) // 1000 * 1000}.png"  # a file takes only so many links
            (os.link if number % 1000 else shutil.copy)(source, folder / f"{number}.png")
        (folder / "points.csv").write_text("image,x,y\n" + "".join(f"{n}.png,9,9\n" for n in range(1, frames)))
        start = time.perf_counter()
        with open_page(folder) as page:
            opening = time.perf_counter() - start
            page.evaluate(STOPWATCH)
            for count, click in enumerate(clicks_from_mask(mask), 1):
                page.mouse.click(*position(page, click.x, click.y))
                while page.evaluate("latencies.length") < count:
                    time.sleep(0.1)
            latencies = page.evaluate("latencies")
    return [f"{frames}", f"{opening:.1f}", *(f"{value:.0f}" for value in np.percentile(latencies, [50, 95]))]


def playback() -> list[str]:
    """The clip has 400 frames of 640x512 at 30 Hz, from a camera that pans."""
    ground = scene(np.random.default_rng(0), 512, 1100, 5)[0]
    with TemporaryDirectory() as scratch:
        with video_writer(Path(scratch, "0.mp4"), 30) as append:
            for number in range(400):
                append(np.dstack([ground[:, number : number + 640]] * 3))
        cells = []
        with open_page(Path(scratch)) as page:
            for keys in ([], ["m"]):
                for key in (*keys, "Space"):
                    page.keyboard.press(key)
                cells.append(f"{page.evaluate(FRAME_RATE):.1f}")
                shows(page, play="Space play")
    return cells


def write_an_hour(folder: Path) -> None:
    """Ten seconds of a target's flight, over and over. A tenth of the frames have a label."""
    rng, ground = np.random.default_rng(0), scene(np.random.default_rng(0), 256, 320, 0)[0]
    with av.open(str(folder / "hour.mp4"), "w") as container:
        stream = container.add_stream("libx264", 30, {"g": "60", "bf": "0"}, width=320, height=256)
        packets = []
        for number in range(LOOP):
            frame = cv2.circle(ground + rng.normal(0, 1, ground.shape), (10 + number, 100), 2, 255, -1)
            packets += stream.encode(av.VideoFrame.from_ndarray(frame.clip(0, 255).astype(np.uint8), format="gray"))
        packets += stream.encode()
        for number, original in zip(range(HOUR), cycle(packets)):
            packet = av.Packet(bytes(original))
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, 30), original.is_keyframe
            packet.pts, packet.dts, packet.duration = number, number, 1
            container.mux(packet)
    numbers = (number for number in range(HOUR) if number // LOOP % 10 == 9)
    rows = (f"hour.mp4#{number},{10 + number % LOOP},100,{number // LOOP},yes\n" for number in numbers)
    (folder / "points.csv").write_text("image,x,y,track,carried\n" + "".join(rows))


def in_an_hour() -> Iterator[list[str]]:
    """While the detector searches the whole clip."""
    with TemporaryDirectory() as scratch:
        write_an_hour(Path(scratch))
        with open_page(Path(scratch), load_detector("starter")) as page:
            page.keyboard.press("p")
            page.mouse.click(*position(page, 10, 100))
            page.keyboard.press("Shift+Enter")
            shows(page, following=re.compile("completing"))
            keys = {"next frame": "d", "previous frame": "a", "no target": "x", "undo": "u"}
            times = defaultdict(list)
            for _ in range(20):
                for name in ("next frame", "next frame", "no target", "undo", "previous frame"):
                    times[name].append(page.evaluate(PRESS, keys[name]))
                    time.sleep(0.1)
    for name, own in times.items():
        yield [name, *(f"{value:.0f}" for value in np.percentile(own, [50, 95]))]


if __name__ == "__main__":
    print_table(
        ["labelled frames", "s to open, browser start included", "median ms", "95th percentile ms"],
        map(row, (10, 10_000, 100_000)),
    )
    print_table(["frames a second, playing", "in the motion view"], [playback()])
    print_table(["in an hour of video", "median ms", "95th percentile ms"], in_an_hour())
