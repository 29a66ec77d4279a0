"""The training set of starter-stills: varied generated targets, mostly on real scenes, and real ones from clicks."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from experiments import real_frames
from experiments.example_folder import finish, is_finished, save
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.landscapes import landscape
from mclc.synthesis.video.examples import SIDE, Example, part_of, without_targets

LANDSCAPES, CROPS_OF_A_STILL = 50_000, 12
CLIP_STRIDE = 40


def write(root: Path, seed: int) -> None:
    """Does nothing if the set is there already."""
    if is_finished(root):
        return
    scenes = _write_real(root, np.random.default_rng(seed))
    for number in tqdm(range(LANDSCAPES), "Landscapes"):
        rng = np.random.default_rng((seed, 4, number))
        backdrop = _backdrop(rng, scenes) if rng.random() < 0.65 else None
        save(root, f"landscape_{number}", Example(*landscape(rng, SIDE, backdrop, is_varied=True), None))
    finish(root)


def _write_real(root: Path, rng: Generator) -> list[np.ndarray]:
    """Returns the frames without their targets."""
    scenes = []
    for id_, still in tqdm(real_frames.irstd(), "IRSTD-1k"):
        scenes.append(without_targets(still.frame, still.mask))
        for number in range(CROPS_OF_A_STILL):
            seen = real_frames.rescaled(rng, still) if number % 2 else still
            save(root, f"irstd_{id_}_{number}", real_frames.crop(rng, seen, SIDE, on_target=number > 2))
    for _, still in tqdm(real_frames.halmstad(CLIP_STRIDE), "Halmstad"):
        scenes.append(without_targets(still.frame, still.mask))
    return scenes


def _backdrop(rng: Generator, scenes: list[np.ndarray]) -> np.ndarray:
    """Bent and at times inverted, so that a thousand scenes are not learnt by heart."""
    scene = scenes[rng.integers(len(scenes))] / np.float32(255)
    if rng.random() < 0.2:
        scene = 1 - scene
    return part_of(rng, 255 * scene ** log_uniform(rng, 0.6, 1.6))
