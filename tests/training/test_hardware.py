"""What can be checked, on a CPU, of how training behaves on other machines."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch import nn

from mclc import checkpoints
from mclc.api.lightning import Application
from mclc.config.arguments import Arguments
from mclc.datamodules.base import DataModule
from mclc.detector import Detector
from mclc.models import BACKBONES
from mclc.models.blocks import Stage
from mclc.support import hardware
from mclc.training.muon import Muon, orthogonalise
from mclc.training.recipe import Recipe
from tests.helpers import BRIEFLY, TINY, checkpoint_in, finish, mclc, refused, spawn, write_video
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
    assert " 4/4 " in finish(spawn("fit", *TINY, "--data.root", "clips", "--data.num_workers", 2))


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


def test_training_tunes_cudnn(folder, monkeypatch):
    app = Application(Arguments.from_shell("fit", [*TINY, "--data.root", str(folder)]))
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", False)
    app.make_trainer(app.choose_run(), [])
    assert torch.backends.cudnn.benchmark


def test_a_users_fp32_precision_stops_neither_training_nor_export(folder):
    script = """
import sys, torch
torch.backends.cuda.matmul.fp32_precision, torch.backends.cudnn.conv.fp32_precision = "tf32", "ieee"
from mclc.cli import main
assert not main(["export", "--model", "TopHat", "--out", "graph.onnx"])
assert not main(sys.argv[1:])
torch.get_float32_matmul_precision()  # Lightning reads this on CUDA
assert torch.backends.cuda.matmul.allow_tf32 and not torch.backends.cudnn.allow_tf32
"""
    subprocess.run([sys.executable, "-c", script, "fit", *TINY, "--data.root", folder], check=True)


def test_double_precision_is_refused_plainly(folder):
    assert "64-true is not supported" in refused("fit", *TINY, "--data.root", folder, "--trainer.precision", 64)


def test_running_out_of_the_hosts_memory_is_recognised():
    with pytest.raises(RuntimeError) as caught:
        torch.empty(2**60, dtype=torch.uint8)
    assert hardware.is_out_of_memory(caught.value) and not hardware.is_out_of_memory(RuntimeError("shapes differ"))


@pytest.mark.parametrize("cores, slurm, workers", [(64, None, 8), (64, "4", 3), (2, "16", 1), (1, None, 0)])
def test_workers_beside_a_gpu_keep_to_the_cores_of_the_job(folder, monkeypatch, cores, slurm, workers):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda check_available: torch.device("cuda"))
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    if slurm:
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    assert DataModule("Folder", root=str(folder)).num_workers == workers


@pytest.mark.parametrize("shape", [(16, 144), (96, 24), (32, 32)])
def test_muon_evens_out_a_steps_singular_values(shape):
    torch.manual_seed(0)
    matrix = torch.randn(shape) * torch.logspace(0, -1, shape[0])[:, None] * 1e-4
    (left, _, right), result = torch.linalg.svd(matrix, full_matrices=False), orthogonalise(matrix)
    values = (left.T @ result @ right.T).diagonal()[: min(shape) * 3 // 4]
    assert values.min() > 0.6 and values.max() < 1.25


def test_muon_moves_each_kernel_as_it_would_alone():
    torch.manual_seed(0)
    shapes = [(8, 8, 3, 3), (8, 16, 3, 3), (32, 8, 1, 1), (16, 8, 3, 3)]
    gradients = [torch.randn(shape) * 10.0**-number for number, shape in enumerate(shapes)]
    kernels = [torch.nn.Parameter(torch.zeros(shape)) for shape in shapes]
    for kernel, gradient in zip(kernels, gradients, strict=True):
        kernel.grad = gradient
    Muon(kernels, lr=1.0, weight_decay=0.0).step()
    for kernel, gradient in zip(kernels, gradients, strict=True):
        alone = orthogonalise(gradient.flatten(1))
        assert torch.allclose(kernel.flatten(1), -0.2 * max(alone.shape) ** 0.5 * alone, atol=1e-3)
