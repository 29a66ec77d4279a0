"""What can be checked, on a CPU, of how training behaves on other machines."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch import nn
from torch.utils._python_dispatch import TorchDispatchMode

from mclc import checkpoints, load_detector
from mclc.api.lightning import Application
from mclc.config.arguments import Arguments
from mclc.detector import Detector
from mclc.models import BACKBONES
from mclc.models.blocks import Stage
from mclc.support import hardware
from mclc.training.muon import Muon, orthogonalise
from mclc.training.recipe import Recipe
from tests.helpers import BRIEFLY, TINY, blob, checkpoint_in, finish, mclc, spawn, write_video
from tests.motion.filming import film

UNDER_SPAWN = """
import multiprocessing, sys
from mclc.cli import main
if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    sys.exit(main(sys.argv[1:]))
"""


def test_a_real_fit_with_spawned_workers_gives_the_weights_of_one_without(folder, tmp_path):
    (tmp_path / "fit.py").write_text(UNDER_SPAWN)
    arguments = ["fit", folder, *BRIEFLY, "--data.num_workers", "1"]
    subprocess.run([sys.executable, "fit.py", *arguments], check=True, env=os.environ | {"PYTHONWARNINGS": "ignore"})
    mclc("fit", folder, *BRIEFLY, "--trainer.default_root_dir", "alone")
    weights = [checkpoints.load(checkpoint_in(runs))["state_dict"] for runs in ("runs", "alone")]
    torch.testing.assert_close(*weights, rtol=0, atol=0)


def test_workers_can_decode_a_video_that_their_parent_has_open():
    """FFmpeg's threads are not forked, and a worker that waited for them would hang."""
    rows = ["image,x,y"]
    for clip in range(6):
        frames = list(film(14, target=lambda number: (20 + number, 40)))
        write_video(Path(f"clips/{clip}.mp4"), frames, "libx264", "yuv420p")
        rows += [f"{clip}.mp4#{number},{20 + number},40" for number in range(14)]
    Path("clips/points.csv").write_text("\n".join(rows))
    assert "step 4/4" in finish(spawn("fit", *TINY, "--data.root", "clips", "--data.num_workers", 2))


def test_validation_starts_no_worker_processes(folder):
    data = Application(
        Arguments.from_shell("fit", [*TINY, "--data.root", str(folder), "--data.num_workers", "2"])
    ).datamodule
    assert data.val_dataloader().num_workers == 0 and data.train_dataloader().persistent_workers


def test_compiling_works_with_activation_checkpointing():
    def after_a_step(compiled):
        torch.manual_seed(0)
        detector = Detector(BACKBONES["ResUnet"]((4, 4)), Recipe(checkpointing=True))
        if compiled:
            detector.network.backbone.compile(backend="aot_eager")
        detector.loss(torch.randn(2, 1, 8, 8), torch.ones(2, 1, 8, 8)).backward()
        return [parameter.grad for parameter in detector.parameters()], list(detector.buffers())

    torch.testing.assert_close(after_a_step(True), after_a_step(False), atol=1e-5, rtol=1e-3)


def test_synchronised_batch_norm_updates_once_under_checkpointing():
    def statistics(recompute):
        torch.manual_seed(0)
        stage = nn.SyncBatchNorm.convert_sync_batchnorm(Stage(1, 4, 1))
        stage.recompute = recompute
        stage(torch.randn(2, 1, 8, 8)).sum().backward()
        return list(stage.buffers())

    torch.testing.assert_close(statistics(True), statistics(False))


def test_a_training_step_never_reads_a_value_back_from_the_device():
    detector = Detector(BACKBONES["Glint"](), Recipe(cross_entropy=1, xavier=False)).to("meta")
    detector.log = lambda *values, **options: None
    batch = torch.empty(2, 1, 32, 32, device="meta")
    optimiser = Muon(detector.parameters(), 0.01, 0.1)
    optimiser.step(lambda: detector.training_step((batch, batch)).backward())  # reading from `meta` would raise
    assert len(optimiser.state) == len(list(detector.parameters()))


def test_training_tunes_cudnn_and_evaluation_is_true_float32(folder, monkeypatch):
    app = Application(Arguments.from_shell("fit", [*TINY, "--data.root", str(folder)]))
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", False)
    app.make_trainer(app.choose_run(), [])
    seen = set()

    class Spy(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            if "conv" in function.__name__:
                seen.add((args[0].dtype, torch.backends.cudnn.allow_tf32, torch.backends.cudnn.benchmark))
            return function(*args, **kwargs or {})

    detector = load_detector("starter", "cpu")
    with Spy(), torch.autocast("cpu"):
        detector(blob()[0])
    assert (
        seen == {(torch.float32, False, False)} and torch.backends.cudnn.benchmark and torch.backends.cudnn.allow_tf32
    )


def test_predict_takes_apples_gpu_as_fit_does(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert hardware.default_device().type == "mps"


@pytest.mark.parametrize("shape", [(16, 144), (96, 24), (32, 32)])
def test_muon_evens_out_a_steps_singular_values(shape):
    torch.manual_seed(0)
    matrix = torch.randn(shape) * torch.logspace(0, -1, shape[0])[:, None] * 1e-4
    (left, _, right), result = torch.linalg.svd(matrix, full_matrices=False), orthogonalise(matrix)
    values = (left.T @ result @ right.T).diagonal()[: min(shape) * 3 // 4]
    assert values.min() > 0.6 and values.max() < 1.25
