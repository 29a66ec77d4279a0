"""Train the shipped verifier, on the starter's candidates in generated clips and in Halmstad's training clips."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import torch
from jsonargparse import auto_cli
from tqdm import tqdm

from experiments import real_frames, slow_camera, verifier_data
from experiments.footage import Kind
from mclc import load_detector
from mclc.checkpoints.format import VERIFIER
from mclc.datasets.folder import Folder
from mclc.datasets.splitting import unit_hash
from mclc.files.atomic import atomic_write
from mclc.files.tensors import save_tensors
from mclc.pipeline.predictor import Predictor
from mclc.support.hardware import one_thread_each
from mclc.support.memory import keep_freed_memory
from mclc.support.threads import usable_cores
from mclc.tracking import learning
from mclc.tracking.examples import Example
from mclc.tracking.verifier import Verifier

KINDS: list[Kind] = ["any"] * 1600 + ["over ground"] * 130 + ["in company"] * 300  # of the generated clips
# How often a track is repeated. In generated clips, what stays put is mostly a cloud, a lamp or a hot pixel.
REAL, STAYING_PUT = 3, 4
SHARPENED = 0.3  # of the generated clips
WITHOUT_MOTION = 0.12  # of them are searched frame by frame, as most other detectors would
STEPS, LEARNING_RATE = 12000, 4e-3


@cache
def _detector(checkpoint: str, motion: bool) -> Predictor:
    detector = load_detector(checkpoint, "cpu")
    return replace(detector, preprocessing=replace(detector.preprocessing, motion=motion))


@cache
def _folder(root: Path) -> Folder:
    return Folder(str(root))


def _examples(checkpoint: str, folder: Path, seed: int, clip: int | tuple[Path, str]) -> list[Example]:
    """Of a generated clip by its number, or of a real one by its folder and name. Its candidates are kept on disk."""
    is_real = isinstance(clip, tuple)
    stored = folder / "searched" / (f"{clip[0].name}-{clip[1]}.pickle" if is_real else f"{clip}.pickle")
    keep_freed_memory()
    with one_thread_each():
        if not stored.exists():
            if is_real:
                searched = verifier_data.real(_detector(checkpoint, True), _folder(clip[0]), clip[1])
            else:
                detector = _detector(checkpoint, unit_hash("motion", clip) > WITHOUT_MOTION)
                searched = verifier_data.generated(detector, (seed, 4, clip), real_frames.scenes(), KINDS[clip])
            with atomic_write(stored) as file:
                pickle.dump(searched, file)
        tracks = verifier_data.examples(pickle.loads(stored.read_bytes()), is_real)
    return tracks * REAL if is_real else _balanced(tracks, unit_hash("sharpness", clip))


def _balanced(tracks: list[Example], draw: float) -> list[Example]:
    """Those of one generated clip. `draw` lies between 0 and 1."""
    tracks = [verifier_data.without_doubles(track) for track in tracks]
    if draw < SHARPENED:
        tracks = [verifier_data.sharpened(track, 0.7 * draw / SHARPENED) for track in tracks]
    return tracks + [*filter(verifier_data.stays_put, tracks)] * (STAYING_PUT - 1)


def main(detector: str = "starter", out: Path = VERIFIER, runs: Path = Path("runs/verifier"), seed: int = 0) -> None:
    """
    Args:
        detector: The checkpoint whose candidates it learns to judge.
        out: The file to write. By default the shipped one.
        runs: Folder for the candidates. Those that are there already are used again.
        seed: Of the generated clips, and of the training.
    """
    halmstad, names = real_frames.halmstad_set(), real_frames.verifiers_clips()
    slow = slow_camera.write(halmstad, names, runs / "slow")
    clips = [*((root, name) for root in (halmstad.find(), slow) for name in names), *range(len(KINDS))]
    with ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn")) as pool:
        of_clips = tqdm(pool.map(partial(_examples, detector, runs, seed), clips), total=len(clips))
        examples = [track for tracks in of_clips for track in tracks]
    torch.manual_seed(seed)
    with one_thread_each():  # sums then have one order, so that the seed fixes the result
        verifier = learning.train(Verifier(), examples, STEPS, LEARNING_RATE, np.random.default_rng(seed))
    save_tensors(dict(verifier.state_dict()), out)


if __name__ == "__main__":
    auto_cli(main)
