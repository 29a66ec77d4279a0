"""Memory while `detector.track` follows a camera that never stops. It takes half an hour, with small frames."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np
import psutil

from experiments.measuring import print_table
from mclc import load_detector
from mclc.support.hardware import one_thread_each
from mclc.synthesis.clips import clip

FRAMES, MEASURED_AT = 100_000, (1000, 10_000, 100_000)
SIDE, SCENE = 96, 5000  # pixels, and frames between two cuts


def camera() -> Iterator[np.ndarray]:
    for seed in count():
        yield from (frame for frame, _ in clip(np.random.default_rng(seed), SCENE, SIDE))


def rows() -> Iterator[list[str]]:
    first, tracks = 0, 0
    for number, result in enumerate(islice(load_detector("starter", "cpu").track(camera()), FRAMES), 1):
        tracks = max([tracks, *(found.track for found in result.detections)])
        if number in MEASURED_AT:
            held = psutil.Process().memory_info().rss
            first = first or held
            yield [str(number), str(tracks), f"{held / 2**20:.0f}", f"{held / first:.3f}"]


if __name__ == "__main__":
    with one_thread_each():
        print_table(["frames", "tracks so far", "MB", "ratio"], rows())
