"""F1 on the test lists of two real video sets, frame by frame and after tracking.

A detection's centroid hits a point within 5 pixels, or a box widened by 2. A target takes one detection, and every
other detection is a false alarm. Counts are pooled over all labelled frames.
"""

import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from jsonargparse import auto_cli

from experiments.measuring import print_table
from experiments.running import train
from mclc import load_detector
from mclc.core.clicks import Click
from mclc.core.detections import Detection, cut
from mclc.datasets.folder import Folder
from mclc.files.atomic import write_text
from mclc.motion.history import Frame
from mclc.pipeline.predictor import Predictor
from mclc.support.places import data_folder
from mclc.support.threads import compute_threads
from mclc.tracking.candidates import Sightings
from mclc.tracking.rules import Rules
from mclc.tracking.tracker import Tracker

SETS = ("Dim-aircraft", "Halmstad-drones")
CLICKED_FRAMES = 80
RADIUS, BOX_MARGIN = 5, 2
LEVELS = (3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32)


@dataclass
class Differencing(Predictor):
    """The baseline: the median registered difference, in units of how restless its surroundings are."""

    level: float

    def response(self, frame: Frame) -> np.ndarray:
        if (motion := frame.motion()) is None:
            return np.zeros(frame.pixels.shape, np.float32)
        change = cv2.GaussianBlur(np.median(motion[1:4], axis=0), (0, 0), 0.6)
        unrest = cv2.blur(np.abs(motion[1:4]).mean(axis=0), (21, 21))
        return cv2.dilate(change / (0.5 * unrest + 0.5), np.ones((3, 3), np.uint8)).clip(0)

    def probability(self, frame: Frame) -> np.ndarray:
        return _as_probability(self.response(frame), self.level)


def _as_probability(response: np.ndarray, level: float) -> np.ndarray:
    power = (response / level) ** 8
    return power / (power + 1)


@cache
def video_set(name: str) -> Folder:
    return Folder(str(data_folder() / name))


def clips(dataset: Folder, split: str) -> Iterator[list[str]]:
    listed = set(dataset.ids(split))
    return (ids for ids in dataset.sequences.values() if not listed.isdisjoint(ids))


def tally(detections: list[Detection], targets: list[Click]) -> Counter:
    free = list(detections)
    for target in targets:
        for hit in [found for found in free if hits(found, target)][:1]:
            free.remove(hit)
    return Counter(frames=1, targets=len(targets), hits=len(detections) - len(free), false=len(free))


def hits(found: Any, target: Click) -> bool:
    if not target.box:
        return np.hypot(found.x - target.x, found.y - target.y) <= RADIUS
    x0, y0, x1, y1 = target.box
    return x0 - BOX_MARGIN <= found.x <= x1 + BOX_MARGIN and y0 - BOX_MARGIN <= found.y <= y1 + BOX_MARGIN


def f1(counts: Counter) -> float:
    return 200 * counts["hits"] / (counts["targets"] + counts["hits"] + counts["false"])


def scores(predictor: Predictor, dataset: Folder, split: str) -> list[str]:
    """Frame by frame, and tracked. One pass gives both, as `predict` would with and without --track."""
    plain, tracked, labels = Counter(), Counter(), dataset.annotations.frames
    for ids in clips(dataset, split):
        tracker = Tracker(Rules())
        frames = (((id_, frame), frame) for id_, frame in zip(ids, dataset.with_past(ids), strict=True))
        for (id_, frame), prediction in predictor.stream(frames, 0.5, compute_threads()):
            tracker.add(Sightings.of(frame, prediction, 0.5))
            plain.update(tally(prediction.detections, labels[id_]) if id_ in labels else ())
        for id_, outcome in zip(ids, tracker.outcomes(), strict=True):
            tracked.update(tally(outcome.detections, labels[id_]) if id_ in labels else ())
    return [
        f"{f1(each):.1f} / {100 * each['hits'] / each['targets']:.1f} / {each['false'] / each['frames']:.2f}"
        for each in (plain, tracked)
    ]


def tuned_baseline(dataset: Folder) -> Differencing:
    """With the level that does best on every tenth frame of the training clips."""
    ids = [id_ for ids in clips(dataset, "train") for id_ in ids[5::10] if dataset.is_clicked(id_)]
    counts = {value: Counter() for value in LEVELS}
    for id_, frame in zip(ids, dataset.with_past(ids), strict=True):
        response = Differencing(1).response(frame)
        for value in LEVELS:
            found = cut(_as_probability(response, value), response.shape, 0.5).detections
            counts[value].update(tally(found, dataset.annotations.frames[id_]))
    return Differencing(max(LEVELS, key=lambda value: f1(counts[value])))


def clicked_folder(dataset: Folder, folder: Path, seed: int) -> Path:
    """The training clips, with a bare click on each target of a few frames drawn at random."""
    ids = np.random.default_rng(seed).choice(dataset.ids("train"), CLICKED_FRAMES, replace=False)
    rows = ["image,x,y"]
    folder.mkdir(parents=True, exist_ok=True)
    for id_ in sorted(ids):
        stored = dataset.layout.images[id_]
        shutil.copyfile(stored.path, folder / stored.path.name)
        rows += [f"{stored.name(id_)},{click.x},{click.y}" for click in dataset.annotations.frames[id_]]
    write_text(folder / "points.csv", "\n".join(rows))
    return folder


def row(detector: str, name: str, split: str, runs: Path, seed: int) -> list[str]:
    dataset, minutes = video_set(name), ""
    if detector == "differencing":
        predictor = tuned_baseline(dataset)
    elif detector == "fit":
        home = runs / f"{name}-{seed}"
        run, minutes = train(home, f"'{clicked_folder(dataset, home / 'clips', seed)}' --seed_everything {seed}")
        predictor = load_detector(run)
    elif detector == "candidates":
        predictor = replace(load_detector("starter"), focus_from=0)
    else:
        predictor = load_detector(detector)
    return [name, detector, *scores(predictor, dataset, split), str(minutes)]


def main(
    detectors: tuple[str, ...] = ("differencing", "starter", "fit"),
    sets: tuple[str, ...] = SETS,
    split: str = "test",
    runs: Path = Path("runs/video"),
    seed: int = 0,
) -> None:
    """
    Args:
        detectors: differencing, fit (mclc fit DIR on 80 clicked frames), candidates (the starter, in the two
            stages that large frames take), or any checkpoint.
        sets: Folders under MCLC_DATA.
        split: The list to score. Tune on train.
        runs: Folder for the trainings. One that is there already is not repeated.
        seed: Of the clicked frames, and of the training.
    """
    rows = [row(detector, name, split, runs, seed) for name in sets for detector in detectors]
    print_table(["set", "detector", "F1 / Pd / false alarms a frame", "the same, tracked", "minutes"], rows)


if __name__ == "__main__":
    auto_cli(main)
