"""The classifier on Halmstad's training list, with a third of the scenes left out in turn. All is chosen on this."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jsonargparse import auto_cli

from experiments.measuring import print_table
from experiments.named_tracks import RealTrack, few_of_each_class
from experiments.train_classifier import generated_tracks, kept, mixed, real_tracks, trained
from mclc.core.detections import STARTER_CLASSES, UNKNOWN, Name
from mclc.naming.classifier import Classifier
from mclc.naming.namer import name_of_track
from mclc.naming.teaching import teach

# Neighbouring clips share a scene. These are the numbers at which a class's second and third folds begin.
BORDERS = {"drone": (19, 38), "bird": (38, 60), "airplane": (24, 49), "helicopter": (25, 43)}
SHORTEST = 16  # sightings

Verdict = tuple[str, Name]  # with the true class


def fold_of(track: RealTrack) -> int:
    _, kind, number = track.clip.split("_")
    return int(np.digitize(int(number), BORDERS[kind.lower()]))


def verdicts(classifier: Classifier, tracks: Sequence[RealTrack], stride: int = 1) -> list[Verdict]:
    return [(track.class_name, name_of_track(classifier, track.sightings[::stride])) for track in tracks]


def cells(found: Sequence[Verdict]) -> list[str]:
    recalls = [np.mean([name.class_name == true for true, name in found if true == each]) for each in STARTER_CLASSES]
    named = [(name.class_confidence, name.class_name == true) for true, name in found if name.class_name != UNKNOWN]
    return [f"{100 * share:.1f}" for share in (*recalls, np.mean(recalls), *np.mean(named, axis=0))]


def main(runs: Path = Path("runs/classifier"), seed: int = 0) -> None:
    """
    Args:
        runs: Folder for the tracks and the folds' weights. Those that are there already are used again.
        seed: Of the training.
    """
    real, generated = real_tracks(runs), generated_tracks(runs)
    found: dict[str, list[Verdict]] = {"as it is": [], "at 7.5 Hz": [], "taught three tracks a class": []}
    for fold in range(3):
        training = mixed([track for track in real if fold_of(track) != fold], generated)
        stored = kept(runs / f"fold-{fold}-{seed}.pickle", lambda tracks=training: trained(tracks, seed))
        held = [track for track in real if fold_of(track) == fold and len(track.sightings) >= SHORTEST]
        found["as it is"] += verdicts(Classifier.from_stored(stored), held)
        found["at 7.5 Hz"] += verdicts(Classifier.from_stored(stored), held, 4)
        for rng in np.random.default_rng(seed).spawn(3):
            lessons, others = few_of_each_class(held, rng)
            taught = teach(stored, [(track.class_name, track.sightings) for track in lessons], rng)
            found["taught three tracks a class"] += verdicts(taught, others)
    headings = ["recall %", *STARTER_CLASSES, "mean", "mean confidence", "named rightly"]
    print_table(headings, ([name, *cells(each)] for name, each in found.items()))


if __name__ == "__main__":
    auto_cli(main)
