"""From releasing the mouse button to the drawn outline, in headless Chromium, saving included."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from experiments.measuring import print_table
from mclc.io.annotations.from_masks import clicks_from_mask
from mclc.io.masks import write_png
from mclc.synthesis.scenes import scene
from tests.annotate.browser import open_page, position

STOPWATCH = """() => {
    let released;
    window.latencies = [];
    addEventListener("pointerup", () => (released = performance.now()), true);
    new MutationObserver(() => requestAnimationFrame(() => latencies.push(performance.now() - released)))
        .observe(document.getElementById("targets"), { childList: true });
}"""


def row(frames: int) -> list[str]:
    pixels, mask = scene(np.random.default_rng(0), 256, 320, 40)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_png(folder / "0.png", pixels)
        for number in range(1, frames):
            os.link(folder / "0.png", folder / f"{number}.png")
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


if __name__ == "__main__":
    print_table(
        ["labelled frames", "s to open, browser start included", "median ms", "95th percentile ms"],
        map(row, (10, 10_000)),
    )
