"""The page in headless Chromium: from a click to its outline, saving included; and playing a clip."""

import os
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from experiments.measuring import print_table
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


if __name__ == "__main__":
    print_table(
        ["labelled frames", "s to open, browser start included", "median ms", "95th percentile ms"],
        map(row, (10, 10_000, 100_000)),
    )
    print_table(["frames a second, playing", "in the motion view"], [playback()])
