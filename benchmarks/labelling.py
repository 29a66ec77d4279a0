"""The compiled kernel against the plain loop, on the public sets' training splits."""

import os
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
import torch

from benchmarks.agreement import agreement
from benchmarks.timing import fastest
from experiments.measuring import SETS, clicked, mask_iou, print_table
from mclc.pseudo.learned import Learned
from mclc.pseudo.mclc import MCLC
from mclc.pseudo.scene import Scene
from mclc.pseudo.windows import window_for

PLAIN, COMPILED = MCLC(engine="plain"), MCLC()


def speed(name: str) -> list[str]:
    frames = clicked(name)[:120]
    targets = sum(len(clicks) for _, clicks in frames)
    times = fastest(*(partial(labeller.label_frames, frames) for labeller in (PLAIN, COMPILED, Learned())), rounds=2)
    plain, compiled, learned = (1000 * seconds / targets for seconds in times)
    return [name, f"{plain:.1f}", f"{compiled:.2f}", f"{plain / compiled:.1f}", f"{learned:.1f}"]


def scaling() -> list[list[str]]:
    frames = clicked("NUDT")
    jobs = {"NUDT, 1 thread": (1, 1), "NUDT, 2 threads": (1, 2), "10 x NUDT, 2 threads": (10, 2)}
    times = fastest(
        *(partial(COMPILED.label_frames, frames * copies, threads=threads) for copies, threads in jobs.values())
    )
    return [
        [label, f"{seconds:.2f}", f"{copies * times[0] / seconds:.2f}"]
        for (label, (copies, _)), seconds in zip(jobs.items(), times, strict=True)
    ]


def label_nuaa() -> None:
    with TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "mclc", "label", "--data", "NUAA", "--out", f"{scratch}/out"]
        subprocess.run(command, env=os.environ | {"MCLC_CACHE": scratch}, capture_output=True, check=True)


def fidelity(name: str) -> list[str]:
    windows = [
        (scene.grey(window, click), window.locate(click))
        for pixels, clicks in clicked(name)
        for scene in [Scene(pixels)]
        for click in clicks
        for window in [window_for(scene, click)]
    ]
    same = np.mean([agreement(COMPILED, *window, seed) for seed, window in enumerate(windows)])
    plain, compiled = (
        np.mean([mask_iou(labeller, name, seed=seed) for seed in range(3)]) for labeller in (PLAIN, COMPILED)
    )
    return [name, f"{plain:.2f}", f"{compiled:.2f}", f"{100 * same:.2f} % of {16 * len(windows)}"]


def timings() -> None:
    torch.set_num_threads(1)
    print_table(["ms a target, one core", "plain MCLC", "MCLC", "ratio", "Learned"], map(speed, SETS))
    print_table(["job", "seconds", "targets a second, relative"], scaling())
    print(f"mclc label on NUAA, start-up included, empty mask cache: {fastest(label_nuaa)[0]:.1f} s\n")


def quality() -> None:
    print_table(["IoU, mean of 3 seeds", "plain", "compiled", "trials with the same cluster"], map(fidelity, SETS))


if __name__ == "__main__":
    timings()
    quality()
