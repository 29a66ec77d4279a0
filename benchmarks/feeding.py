"""How many frames a second one core can feed to a network that takes no time, against decoding them alone."""

from collections import deque
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from torch import nn

from benchmarks.timing import fastest
from experiments.measuring import print_table
from mclc import read_frame
from mclc.api.predicting import Search, predict_files
from mclc.datamodules.base import DataModule
from mclc.frames.masks import write_mask, write_png
from mclc.models.network import Network
from mclc.pipeline.network import NetworkPredictor
from mclc.pipeline.preprocessing import Preprocessing
from mclc.pipeline.sources import FileSource
from mclc.reports.results import Outputs
from mclc.support.threads import compute_threads
from mclc.synthesis.scenes import scene

SIZES = {(256, 256): 600, (512, 640): 300, (1024, 1024): 300}  # and how many; the largest do not all fit the cache


class Instant(NetworkPredictor):
    """Takes a GPU's path, and finds nothing."""

    def run(self, images: torch.Tensor) -> np.ndarray:
        return np.zeros((len(images), *images.shape[2:]), np.float32)

    stream = NetworkPredictor.in_batches


def decode(root: Path) -> None:
    deque(map(read_frame, (root / "images").iterdir()), 0)


def predict(root: Path) -> None:
    predictor = Instant(Network(nn.Identity()), Preprocessing({"uint8": 30.0}), torch.device("cpu"))
    files = FileSource([root / "images"], predictor.picture)
    predict_files(predictor, files, Outputs(root / "out"), Search(), True)


def row(root: Path, shape: tuple[int, int], count: int) -> list[str]:
    scenes = [scene(np.random.default_rng(seed), *shape, 3) for seed in range(10)]
    for number in range(count):
        pixels, mask = scenes[number % len(scenes)]
        write_png(root / "images" / f"{number}.png", np.roll(pixels, number))
        write_mask(root / "masks" / f"{number}.png", np.roll(mask, number))
    options = {"crop_size": min(shape), "batch_size": 4, "crops_per_epoch": count, "num_workers": 0}
    loader = DataModule("Folder", root=str(root), labeller="Full", test_share=0, **options).train_dataloader()
    seconds = fastest(partial(decode, root), lambda: deque(loader, 0), partial(predict, root))
    return [f"{shape[1]}x{shape[0]}", *(f"{count / taken:.0f} ({seconds[0] / taken:.2f})" for taken in seconds)]


if __name__ == "__main__":
    assert compute_threads() == 1, "set OMP_NUM_THREADS=1"
    with TemporaryDirectory() as folder:
        rows = [row(Path(folder, str(shape[0])), shape, count) for shape, count in SIZES.items()]
    print_table(["frames a second (ratio)", "decoding alone", "training crops", "`predict`"], rows)
