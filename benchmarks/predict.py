"""`mclc predict` on 640x512 frames, decoding and writing included, against ResUnet taking one frame after another."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import fastest
from experiments.measuring import print_table
from mclc import checkpoints, load_detector, read_frame
from mclc.checkpoints.run import STARTER
from mclc.cli import main
from mclc.frames.masks import write_mask, write_png
from mclc.models.resunet import ResUnet
from mclc.synthesis.scenes import scene

FRAMES, SLOW_FRAMES = 150, 20


def untrained_resunet(path: Path) -> Path:
    """Speed does not depend on the weights, and this bias keeps the masks as empty as real ones."""
    config = {"model": {"name": "ResUnet"}, "data": {}, "detector": {"output_bias": -20}}
    weights = {f"backbone.{name}": value for name, value in ResUnet().state_dict().items()}
    checkpoints.save({"state_dict": weights, "preprocessing": {}} | checkpoints.record(config, "0"), path)
    return path


def one_after_another(checkpoint: Path, frames: Path, out: Path) -> None:
    detector = load_detector(checkpoint)
    for path in frames.iterdir():
        write_mask(out / path.name, detector(read_frame(path)).mask)


def predict(checkpoint: Path, frames: Path, out: Path, *options: str) -> None:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        arguments = ["--ckpt_path", checkpoint, "--images", frames, "--out", out, "--overwrite", *options]
        assert not main(["predict", *map(str, arguments)])


def seconds_alone(run: Callable[[], None]) -> float:
    """In a process of its own, because `predict` tunes the allocator, and the baseline must not gain by that."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(fastest, run, rounds=2).result()[0]


def rows(scratch: Path) -> list[list[str]]:
    scenes = [scene(np.random.default_rng(seed), 512, 640, 3)[0] for seed in range(10)]
    many, few, out = scratch / "many", scratch / "few", scratch / "out"
    for folder, count in ((many, FRAMES), (few, SLOW_FRAMES)):
        for number in range(count):
            write_png(folder / f"{number}.png", scenes[number % len(scenes)])
    resunet = untrained_resunet(scratch / "resunet.ckpt")
    candidates = {
        "ResUnet, one frame after another": (SLOW_FRAMES, partial(one_after_another, resunet, few, out)),
        "Glint": (FRAMES, partial(predict, STARTER, many, out)),
        "Glint, `--engine onnx`": (FRAMES, partial(predict, STARTER, many, out, "--engine", "onnx")),
        "Glint, `--precision bfloat16`": (FRAMES, partial(predict, STARTER, many, out, "--precision", "bfloat16")),
    }
    seconds = [seconds_alone(run) for _, run in candidates.values()]
    rates = [count / taken for (count, _), taken in zip(candidates.values(), seconds, strict=True)]
    return [[name, f"{rate:.1f}", f"{rate / rates[0]:.1f}"] for name, rate in zip(candidates, rates, strict=True)]


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        print_table(["", "frames a second", "ratio"], rows(Path(folder)))
