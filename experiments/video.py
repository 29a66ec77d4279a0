"""The figures on real video. `mclc test` scores the detectors, and its own scoring module the baselines."""

import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from jsonargparse import auto_cli
from lightning import Trainer

from experiments import slow_camera
from experiments.baselines import Differencing, with_trackpy
from experiments.measuring import print_table
from experiments.real_frames import SLOW_CAMERA
from experiments.running import test, train
from mclc import datamodules, load_detector
from mclc.datasets.folder import Folder
from mclc.files.atomic import write_text
from mclc.metrics.identities import identity_figures
from mclc.pipeline.predictor import Predictor
from mclc.support.places import data_folder
from mclc.training.mistake_log import MistakeLog
from mclc.training.scoring import Scoring

SETS = ("Dim-aircraft", "Halmstad-drones")  # those with a training list
SLOW = "slow camera"
CLICKED_FRAMES = 80
HEADINGS = [
    "set",
    "detector",
    "F1 / Pd / false alarms a frame",
    "the same, tracked",
    "on one track / IDF1 / HOTA",
    "false tracks",
]


@cache
def video_set(name: str) -> Folder:
    return Folder(str(data_folder() / name))


def clips(dataset: Folder, split: str) -> Iterator[list[str]]:
    listed = set(dataset.ids(split))
    return (ids for ids in dataset.sequences.values() if not listed.isdisjoint(ids))


def data_options(name: str, runs: Path) -> dict:
    """A set without lists is scored whole."""
    root = slow_camera.write(video_set(SETS[1]), SLOW_CAMERA, runs / "slow") if name == SLOW else data_folder() / name
    return {"root": str(root)} | ({} if name in SETS else {"test_share": 1})


def scored(predictor: Predictor, options: dict, track: bool) -> dict:
    """What `mclc test` would report, for a detector that has no checkpoint."""
    module, data = Scoring(predictor), datamodules.Folder(**options)
    module.track, log = track, MistakeLog(data.dataset)
    Trainer("cpu", logger=False, callbacks=[log], enable_progress_bar=False).test(module, data, verbose=False)
    return module.figures | (identity_figures(log.tracked) if track else {})


def tested(checkpoint: object, options: dict, track: bool, folder: Path) -> dict:
    flags = (f"--data.{key}={value}" for key, value in options.items())
    return test(folder / ("tracked" if track else "plain"), "--ckpt_path", checkpoint, *flags, f"--track={track}")


def clicked_folder(dataset: Folder, folder: Path, seed: int) -> Path:
    """The training clips, with a bare click on each target of a few frames drawn at random."""
    ids = np.random.default_rng(seed).choice(dataset.ids("train"), CLICKED_FRAMES, replace=False)
    rows = ["image,x,y"]
    folder.mkdir(parents=True, exist_ok=True)
    for id_ in sorted(ids):
        stored = dataset.layout.images[id_]
        shutil.copyfile(stored.path, folder / stored.path.name)
        places = [f"{click.x},{click.y}" for click in dataset.annotations.frames[id_]]
        rows += [f"{stored.name(id_)},{place}" for place in places or [","]]
    write_text(folder / "points.csv", "\n".join(rows))
    return folder


def cells(plain: dict | None, tracked: dict) -> list[str]:
    def found(figures: dict) -> str:
        return f"{100 * figures['f1']:.1f} / {100 * figures['pd']:.1f} / {figures['false_alarms_per_frame']:.2f}"

    identities = " / ".join(
        f"{100 * tracked[key]:.1f}" for key in ("identity_recall", "idf1", "hota") if key in tracked
    )
    return [found(plain) if plain else "", found(tracked), identities, str(tracked["false_tracks"])]


def row(detector: str, name: str, runs: Path, seed: int) -> list[str]:
    options, home = data_options(name, runs), runs / f"{name}-{Path(detector).stem}-{seed}"
    if detector == "trackpy":
        return [name, detector, *cells(None, scored(with_trackpy(load_detector("starter")), options, track=True))]
    if detector == "differencing":
        return [name, detector, *cells(*(scored(Differencing(), options, track) for track in (False, True)))]
    checkpoint: object = detector
    if detector == "fit":
        checkpoint, minutes = train(
            home, f"'{clicked_folder(video_set(name), home / 'clips', seed)}' --seed_everything {seed}"
        )
        detector = f"fit, {minutes} minutes"
    return [name, detector, *cells(*(tested(checkpoint, options, track, home) for track in (False, True)))]


def main(
    detectors: tuple[str, ...] = ("differencing", "starter", "trackpy", "fit"),
    sets: tuple[str, ...] = (*SETS, SLOW, "Anti-UAV", "Bats", "Lepton-empty"),
    runs: Path = Path("runs/video"),
    seed: int = 0,
) -> None:
    """
    Args:
        detectors: differencing, trackpy (on the starter's detections), fit (on 80 clicked frames), or any checkpoint.
        sets: Folders under MCLC_DATA, or "slow camera".
        runs: Folder for the runs. One that is there already is not repeated.
        seed: Of the clicked frames, and of the training.
    """
    pairs = [(detector, name) for name in sets for detector in detectors if detector != "fit" or name in SETS]
    print_table(HEADINGS, (row(detector, name, runs, seed) for detector, name in pairs))


if __name__ == "__main__":
    auto_cli(main)
