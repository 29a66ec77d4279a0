"""What the targets of Halmstad's test list are called, on mclc's own tracks. A missed target counts as wrong."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jsonargparse import auto_cli

from experiments import slow_camera
from experiments.measuring import print_table
from experiments.named_tracks import tracks_in
from experiments.running import train
from experiments.train_classifier import generated_tracks, kept, mixed, real_tracks, trained
from experiments.video import video_set
from mclc import load_detector
from mclc.core.clicks import is_in_box
from mclc.core.detections import STARTER_CLASSES
from mclc.datasets.folder import Folder
from mclc.files.atomic import write_text
from mclc.metrics.classes import Confusion, Meeting
from mclc.metrics.matching import BOX_MARGIN
from mclc.motion.history import Frame
from mclc.naming.classifier import Classifier
from mclc.naming.namer import name_of_track
from mclc.pipeline.predictor import Predictor
from mclc.support.places import data_folder
from mclc.synthesis.video.examples import without_targets

SEEDS = (0, 1, 2)
LESSONS = 3  # tracks of each class


class Tracked(NamedTuple):
    """One clip. Targets and tracks are known by the clip's name and their number."""

    meetings: list[Meeting]
    sightings: dict[tuple[str, int], np.ndarray]


def tracked(detector: Predictor, dataset: Folder, clip: str) -> Tracked:
    meetings, sightings = [], defaultdict(list)
    for result in detector.run(dataset.inputs(dataset.sequences[clip], True), 0.5, True):
        for track, sighting in result.sightings.items():
            sightings[clip, track].append(sighting)
        for click in dataset.annotations.frames.get(result.origin.id, ()):
            hits = [
                (clip, each.track) for each in result.detections if is_in_box(each.x, each.y, click.box, BOX_MARGIN)
            ]
            meetings.append(Meeting((clip, click.track), click.class_name, next(iter(hits), None)))
    return Tracked(meetings, {track: np.array(rows) for track, rows in sightings.items()})


def true_tracks(dataset: Folder, clip: str, scene: np.ndarray | None = None) -> Tracked:
    """The labelled ones. With a `scene`, they fly before that."""
    tracks = dict(enumerate(tracks_in(dataset, clip, None if scene is None else _moved(dataset, clip, scene))))
    meetings = [Meeting((clip, number), track.class_name, (clip, number)) for number, track in tracks.items()]
    return Tracked(meetings, {(clip, number): track.sightings for number, track in tracks.items()})


def _background(dataset: Folder, id_: str) -> np.ndarray:
    pixels = dataset.frame(id_)
    boxes = np.zeros(pixels.shape, bool)
    for left, top, right, bottom in (np.clip(click.box, 0, None) for click in dataset.annotations.frames.get(id_, ())):
        boxes[top : bottom + 1, left : right + 1] = True
    return without_targets(pixels, boxes).astype(np.float32)


def _moved(dataset: Folder, clip: str, scene: np.ndarray) -> Iterator[Frame]:
    ids = dataset.sequences[clip]
    for id_, frame in zip(ids, dataset.with_past(ids), strict=True):
        yield replace(frame, pixels=scene + frame.pixels - _background(dataset, id_))


def class_of(clip: str) -> str:
    return clip.split("_")[1].lower()


def lessons(dataset: Folder, clips: Collection[str], folder: Path, rng: np.random.Generator) -> list[str]:
    """Write a folder of a few clips of each class, with one named click in each. Returns their names."""
    shuffled, rows = rng.permutation(sorted(clips)).tolist(), ["image,x,y,class,complete"]
    chosen = [
        clip for name in STARTER_CLASSES for clip in [*filter(lambda each: class_of(each) == name, shuffled)][:LESSONS]
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for clip in chosen:
        clicks = [(id_, click) for id_ in dataset.sequences[clip] for click in dataset.annotations.frames.get(id_, ())]
        id_, click = clicks[len(clicks) // 2]
        stored = dataset.layout.images[id_]
        shutil.copyfile(stored.path, folder / stored.path.name)
        rows.append(f"{stored.name(id_)},{click.x},{click.y},{click.class_name},no")
    write_text(folder / "points.csv", "\n".join(rows))
    return chosen


def cells(classifier: Classifier, clips: Collection[Tracked]) -> list[str]:
    names = defaultdict(lambda: "unknown")
    names |= {key: name_of_track(classifier, rows).class_name for clip in clips for key, rows in clip.sightings.items()}
    confusion = Confusion((meeting for clip in clips for meeting in clip.meetings), names, 0)
    others = Counter({key: count for key, count in confusion.counts.items() if key[0] != "drone"})
    called_drones = sum(count for (_, called), count in others.items() if called == "drone") / others.total()
    shares = [*(confusion.of_class(name)["recall"] for name in STARTER_CLASSES), confusion.mean_recall, called_drones]
    return [f"{100 * share:.0f}" for share in shares]


def rows(runs: Path) -> Iterator[list[str]]:
    detector, halmstad = load_detector("starter", "cpu"), video_set("Halmstad-drones")
    listed = set(halmstad.ids("test"))
    clips = [name for name, ids in halmstad.sequences.items() if not listed.isdisjoint(ids)]
    own = kept(runs / "test.pickle", lambda: {clip: tracked(detector, halmstad, clip) for clip in clips})
    yield ["starter", *cells(detector.classifier, own.values())]
    for seed in SEEDS[1:]:
        stored = kept(
            runs / f"seed-{seed}.pickle", lambda at=seed: trained(mixed(real_tracks(runs), generated_tracks(runs)), at)
        )
        yield [f"the same, trained with seed {seed}", *cells(Classifier.from_stored(stored), own.values())]
    for seed in SEEDS:
        home = runs / f"taught-{seed}"
        taught = lessons(halmstad, clips, home / "clips", np.random.default_rng(seed))
        run, minutes = train(home, f"'{home / 'clips'}' --seed_everything {seed}")
        others = [own[clip] for clip in clips if clip not in taught]
        yield [f"taught, draw {seed}, {minutes} minutes", *cells(load_detector(run, "cpu").classifier, others)]
    slow = Folder(str(slow_camera.write(halmstad, clips, runs / "slow")))
    slowly = kept(runs / "slow.pickle", lambda: [tracked(detector, slow, clip) for clip in clips])
    yield ["starter, slow camera", *cells(detector.classifier, slowly)]
    yield ["starter, true tracks", *cells(detector.classifier, [true_tracks(halmstad, clip) for clip in clips])]
    rng = np.random.default_rng(0)
    donors = [rng.choice([other for other in clips if class_of(other) != class_of(clip)]) for clip in clips]
    scenes = (_background(halmstad, halmstad.sequences[donor][0]) for donor in donors)
    moved = [true_tracks(halmstad, clip, scene) for clip, scene in zip(clips, scenes, strict=True)]
    yield ["the same, moved to another class's scene", *cells(detector.classifier, moved)]


def main(runs: Path = Path("runs/classifier")) -> None:
    """
    Args:
        runs: Folder for the tracks and the weights. Those that are there already are used again.
    """
    print_table(["recall %", *STARTER_CLASSES, "mean", "others called drones"], rows(runs))
    for clip in sorted((*data_folder().glob("Anti-UAV/*.mp4"), *data_folder().glob("Bats/*.mkv"))):
        tracks = sorted(load_detector("starter", "cpu").tracks(clip), key=lambda track: -len(track.points))
        print(clip.name, "the longest track:", tracks[0].class_name, dict(Counter(each.class_name for each in tracks)))


if __name__ == "__main__":
    auto_cli(main)
