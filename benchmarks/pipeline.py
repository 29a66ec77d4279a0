"""What surrounds the network: waiting for data in training, and metrics in validation."""

import time
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from tempfile import TemporaryDirectory

import numpy as np
import torch
from lightning import Callback

from benchmarks.timing import fastest
from experiments.measuring import print_table
from mclc.api.lightning import Application
from mclc.config.arguments import Arguments
from mclc.metrics.counting import CURVE_THRESHOLDS, Counts
from mclc.metrics.streaming import DetectionCounts
from mclc.models.network import Network
from mclc.models.resunet import ResUnet
from mclc.synthesis.scenes import scene


class Stopwatch(Callback):
    """Waiting is all the time between two steps of an epoch: loading, cropping and augmenting."""

    def on_train_epoch_start(self, *_: object) -> None:
        self.waiting = self.working = 0.0
        self.mark = time.perf_counter()

    def on_train_batch_start(self, *_: object) -> None:
        self.waiting -= self.mark - (now := time.perf_counter())
        self.mark = now

    def on_train_batch_end(self, *_: object) -> None:
        self.working -= self.mark - (now := time.perf_counter())
        self.mark = now


def waiting_share(options: str) -> str:
    """In the second epoch, when the frames are decoded."""
    with TemporaryDirectory() as scratch, redirect_stdout(StringIO()):
        common = "--data NUAA --trainer.max_epochs 2 --trainer.limit_val_batches 0"
        app = Application(
            Arguments.from_shell("fit", [*common.split(), *options.split(), "--trainer.default_root_dir", scratch])
        )
        app.make_trainer(app.choose_run(), [watch := Stopwatch()]).fit(app.model, datamodule=app.datamodule)
    return f"{100 * watch.waiting / (watch.waiting + watch.working):.1f}"


@torch.inference_mode()
def metric_rows() -> list[list[str]]:
    pixels, true = scene(np.random.default_rng(0), 1024, 1024, 100)
    network, image, mask = (
        Network(ResUnet()).for_inference(),
        torch.tensor(pixels / 35).float()[None, None],
        torch.tensor(true),
    )
    noise = torch.rand(1024, 1024) ** 64  # above 0.5 at one pixel in a hundred
    counters = {"a validation": DetectionCounts(), "a test, with the curve": DetectionCounts(CURVE_THRESHOLDS)}
    forward, *times = fastest(
        partial(network, image), *(partial(counter.update, noise, mask) for counter in counters.values())
    )
    components = int(counters["a validation"].counts[0, Counts._fields.index("false_alarms")]) // 3
    return [
        [label, f"{components}", f"{seconds / forward:.2f}"] for label, seconds in zip(counters, times, strict=True)
    ]


if __name__ == "__main__":
    recipes = {"ResUnet, defaults": "--model ResUnet", "`quick`": "--config quick --data.crops_per_epoch 1600"}
    print_table(
        ["on NUAA", "% of a step spent waiting for data"],
        ([label, waiting_share(options)] for label, options in recipes.items()),
    )
    print_table(["1024-pixel tile, 100 targets", "false components", "metrics / ResUnet's forward pass"], metric_rows())
