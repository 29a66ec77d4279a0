"""The starter's training set: generated frames with and without a past, and real ones labelled from clicks."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from experiments import real_frames
from experiments.example_folder import finish, is_finished, save
from mclc.support.threads import usable_cores
from mclc.synthesis.landscapes import landscape
from mclc.synthesis.video.examples import SIDE, Example, backdrop, example, without_targets

PASSAGES, LANDSCAPES = 26000, 7000
REAL_SIDE, CROPS_OF_A_STILL = 256, 3
CLIP_SIDE = 176
CAMERAS = ((10, 1), (8, 4))  # the stride of the frames that are taken, and by how much the clip is thinned before


def write(root: Path, seed: int) -> None:
    """Does nothing if the set is there already."""
    if is_finished(root):
        return
    backdrops = _write_real(root, np.random.default_rng(seed))
    _write_generated(root, backdrops, seed)
    finish(root)


def _write_real(root: Path, rng: Generator) -> list[np.ndarray]:
    """Returns some of the frames without their targets, as backdrops for generated ones."""
    backdrops = []
    for id_, still in tqdm(real_frames.irstd(), "IRSTD-1k"):
        backdrops.append(without_targets(still.frame, still.mask))
        for number in range(CROPS_OF_A_STILL):
            save(root, f"irstd_{id_}_{number}", real_frames.crop(rng, still, REAL_SIDE, on_target=number > 0))
    for stride, slowing in CAMERAS:
        for id_, (frame, mask, motion) in tqdm(real_frames.halmstad(stride, slowing), "Halmstad"):
            real = Example(frame, mask, motion if rng.random() < 0.9 else None)
            real = real_frames.rescaled(rng, real) if rng.random() < 0.6 else real
            # Beside a labelled bird there are often unlabelled ones, which must not be learnt as background.
            for on_target in (True,) if "BIRD" in id_ else (True, False):
                part = real_frames.crop(rng, real, CLIP_SIDE, on_target)
                save(root, f"halmstad_{id_}_{slowing}_{on_target:d}", part)
            if rng.random() < 0.04:
                backdrops.append(without_targets(frame, mask))
    return backdrops


def _write_generated(root: Path, backdrops: list[np.ndarray], seed: int) -> None:
    """On all cores. Each example has its own seed, so their number does not matter."""
    cores = usable_cores()
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(partial(_write_share, root, backdrops, seed, cores), range(cores)))


def _write_share(root: Path, backdrops: list[np.ndarray], seed: int, shares: int, share: int) -> None:
    for number in tqdm(range(share, PASSAGES, shares), "Passages", disable=share > 0):
        save(root, f"passage_{number}", example(np.random.default_rng((seed, 1, number)), backdrops))
    for number in tqdm(range(share, LANDSCAPES, shares), "Landscapes", disable=share > 0):
        rng = np.random.default_rng((seed, 2, number))
        save(root, f"landscape_{number}", Example(*landscape(rng, SIDE, backdrop(rng, backdrops)), None))
