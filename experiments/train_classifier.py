"""Train the shipped classifier, on generated fliers and on the labelled tracks of Halmstad's training list."""

import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from jsonargparse import auto_cli
from tqdm import tqdm

from experiments import fliers, real_frames
from experiments.named_tracks import RealTrack, tracks_in
from mclc.checkpoints.format import CLASSIFIER
from mclc.core.detections import STARTER_CLASSES as CLASSES
from mclc.files.atomic import atomic_write
from mclc.files.tensors import save_tensors
from mclc.naming import learning, teaching
from mclc.naming.classifier import Classifier
from mclc.naming.learning import Named
from mclc.support.hardware import one_thread_each

GENERATED = 500  # tracks of each class, and of other things
REAL_SHARE = 0.4  # of each class's windows
STEPS, LEARNING_RATE = 3000, 4e-3
TEMPERATURE = 1.0


def kept(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        with atomic_write(path) as file:
            pickle.dump(make(), file)
    return pickle.loads(path.read_bytes())


def real_tracks(runs: Path) -> list[RealTrack]:
    halmstad = real_frames.halmstad_set()
    listed = set(halmstad.ids("train"))
    clips = [name for name, ids in halmstad.sequences.items() if not listed.isdisjoint(ids)]
    return kept(runs / "real.pickle", lambda: [track for clip in tqdm(clips) for track in tracks_in(halmstad, clip)])


def generated_tracks(runs: Path) -> list[Named]:
    def draw() -> list[Named]:
        rng, scenes = np.random.default_rng(0), real_frames.scenes()
        kinds = tqdm([*enumerate([*CLASSES, "other"])] * GENERATED)
        return [Named(fliers.track(rng, name, scenes[rng.integers(len(scenes))]), label) for label, name in kinds]

    return kept(runs / "generated.pickle", draw)


def mixed(real: Sequence[RealTrack], generated: Sequence[Named]) -> list[Named]:
    """Both, with weights that give the real tracks their share."""
    counts = {name: sum(track.class_name == name for track in real) for name in CLASSES}
    weight = REAL_SHARE / (1 - REAL_SHARE) * GENERATED
    own = [Named(each.sightings, CLASSES.index(each.class_name), weight / counts[each.class_name]) for each in real]
    return [*own, *generated]


def trained(tracks: Sequence[Named], seed: int) -> dict[str, Any]:
    """As it is stored. Its features of some windows of each class let users' teaching keep what it knows."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    with one_thread_each():  # sums then have one order, so that the seed fixes the result
        classifier = learning.train(Classifier(CLASSES, temperature=TEMPERATURE), tracks, STEPS, LEARNING_RATE, rng)
        features, labels = teaching.examples(classifier, tracks, 40, rng)
    return classifier.stored() | {"examples": [features[labels == label].half() for label in range(len(CLASSES) + 1)]}


def main(out: Path = CLASSIFIER, runs: Path = Path("runs/classifier"), seed: int = 0) -> None:
    """
    Args:
        out: The file to write. By default the shipped one.
        runs: Folder for the tracks. Those that are there already are used again.
        seed: Of the training.
    """
    save_tensors(trained(mixed(real_tracks(runs), generated_tracks(runs)), seed), out)


if __name__ == "__main__":
    auto_cli(main)
