"""What it costs to search a fixed camera's frames only where they change: F1 on ever fainter targets, in H.264."""

import math
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from jsonargparse import auto_cli

from benchmarks.night import GRAINY, SMOOTH, fixed_camera, write_clip
from experiments.measuring import print_table
from mclc import load_detector
from mclc.metrics.matching import CLICK_DISTANCE
from mclc.motion import history

SHARE = 0.7  # of the frames have a target
SCENES = (GRAINY, SMOOTH, "IR_BIRD_075")


def f1(clip: Path, places: Sequence[np.ndarray | None]) -> float:
    hits = reported = 0
    for result, place in zip(load_detector("starter", "cpu").track(clip), places, strict=True):
        found = [(each.x, each.y) for each in result.detections]
        reported += len(found)
        hits += place is not None and any(math.dist(place, each) <= CLICK_DISTANCE for each in found)
    return 200 * hits / (reported + sum(place is not None for place in places))


def row(scratch: Path, frames: int, speed: float, contrast: float) -> list[object]:
    pairs = []
    for scene in SCENES:
        filmed = list(fixed_camera(frames, SHARE, contrast, speed, scene))
        write_clip(clip := scratch / f"{scene}-{speed}-{contrast}.mp4", iter(filmed))
        places = [place for _, place in filmed]
        with patch.object(history, "FULL_LOOK_EVERY", 1):
            everywhere = f1(clip, places)
        pairs.append((f1(clip, places), everywhere))
    return [speed, contrast, *(f"{own:.1f} ({full:.1f})" for own, full in [*pairs, np.mean(pairs, axis=0)])]


def main(frames: int = 900, speeds: tuple[float, ...] = (8, 0.5), contrasts: tuple[float, ...] = (20, 14, 10)) -> None:
    """
    Args:
        frames: Of each clip.
        speeds: In pixels a frame.
        contrasts: The target's peak, in grey levels. The noise has a deviation of 2.
    """
    with TemporaryDirectory() as scratch:
        cases = [(speed, contrast) for speed in speeds for contrast in contrasts]
        rows = (row(Path(scratch), frames, speed, contrast) for speed, contrast in cases)
        print_table(["pixels a frame", "contrast", *SCENES, "mean F1 (looking everywhere)"], rows)


if __name__ == "__main__":
    auto_cli(main)
