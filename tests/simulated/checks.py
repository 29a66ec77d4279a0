"""Run by test_simulated.py in a process of their own, in which the simulated device stands for a GPU."""

import time
from pathlib import Path

import numpy as np
import pytest
import torch
from lightning import Callback

import mclc as library
from experiments import gpu_checks
from mclc.datamodules import augmentation
from mclc.models import BACKBONES
from mclc.models.network import Network
from mclc.motion.history import Frame
from mclc.pipeline import batching
from mclc.pipeline.network import on_device
from mclc.pipeline.preprocessing import Preprocessing
from mclc.pipeline.sources import Input
from mclc.training import rehearsal
from mclc.training.module import Detector
from mclc.training.recipe import Recipe
from tests.helpers import blob, checkpoint_in, make_folder, mclc, refused, report, rows_of, weights, write_video
from tests.motion.filming import film
from tests.simulated import accelerator, autocast  # noqa: F401
from tests.simulated.device import DEVICE, monitor

SWITCHES = torch.backends.cudnn.conv, torch.backends.cuda.matmul
SMALL = ["--data.crop_size", "32", "--data.batch_size", "4", "--data.num_workers", "0"]
PAPER = ["--model", "ResUnet", "--model.widths", "[8, 16]", "--data", "Folder", *SMALL, "--trainer.max_epochs", "1"]


@pytest.fixture(autouse=True)
def simulated(monkeypatch):
    accelerator.install(monkeypatch)
    monitor.reset()


@pytest.fixture
def clips():
    rows = ["image,x,y"]
    for clip in range(3):
        np.save(Path(f"{clip}.npy"), list(film(6, target=lambda number: (20 + 3 * number, 40))))
        rows += [f"{clip}.npy#{number},{20 + 3 * number},40" for number in range(6)]
    Path("points.csv").write_text("\n".join(rows))
    return "."


class WaitsByStep(Callback):
    """From the end of one step to the end of the next, within an epoch."""

    def __init__(self):
        self.waits = {}

    def on_train_batch_start(self, trainer, module, batch, index):
        if index:
            self.waits[trainer.global_step] = monitor.waits
        monitor.waits = []


def test_the_device_refuses_host_tensors_and_notices_waits():
    values = torch.ones(3, device=DEVICE)
    with pytest.raises(RuntimeError, match="same device"):
        values + torch.ones(3)
    assert not monitor.waits
    for wait in (values.sum().item, values.cpu, values.nonzero, lambda: values[values > 0], lambda: values.new([1])):
        monitor.reset()
        wait()
        assert len(monitor.waits) == 1


def test_it_autocasts_as_cuda_does():
    image = torch.rand(1, 1, 4, 4, device=DEVICE)
    with torch.autocast(DEVICE.type, torch.bfloat16):
        features = torch.nn.functional.conv2d(image, image)
        assert (features.dtype, features.exp().dtype) == (torch.bfloat16, torch.float32)
        with pytest.raises(RuntimeError, match="unsafe"):
            torch.nn.functional.binary_cross_entropy(image, image)


def test_a_missing_move_to_the_device_is_caught(folder, monkeypatch):
    monkeypatch.setattr(augmentation, "_between", lambda images, low, high: torch.rand(len(images), 1, 1, 1))
    with pytest.raises(RuntimeError, match="same device"):
        mclc("fit", *PAPER, "--data.root", folder)


@pytest.mark.parametrize("name", list(BACKBONES))
def test_every_network_takes_a_step_without_waiting(name):
    detector = Detector(BACKBONES[name](), Recipe(loss="SLS", cross_entropy=1, xavier=False)).to(DEVICE)
    images = torch.randn(2, 1, 32, 32, device=DEVICE)
    monitor.reset()
    with torch.autocast(DEVICE.type, torch.bfloat16):
        loss = detector.loss(images, (images > 1).float())
    loss.backward()
    assert not monitor.waits and monitor.longest_loop <= 256
    assert torch.bfloat16 in dict(monitor.convolutions) and loss.dtype == torch.float32 and loss.isfinite()


def test_the_main_job_on_clips_with_a_stop_in_it(clips):
    steps = WaitsByStep()
    settings = {"crop_size": 32, "batch_size": 4, "crops_per_epoch": 48, "num_workers": 0, "plain_finish": 0}
    run = library.fit(clips, data=settings, trainer={"max_epochs": 1, "callbacks": [steps]})
    assert {dtype for dtype, _ in monitor.convolutions} >= {torch.float32}
    # The 10th step is logged: its learning rate before it, and its loss after it.
    assert [step for step, waits in steps.waits.items() if waits] == [9, 10], steps.waits

    mclc("fit", "--ckpt_path", run, "--trainer.max_epochs", 4, "--data.crops_per_epoch", 4, "--trainer.callbacks", "[]")
    stored = library.checkpoints.load(checkpoint_in(name="last"))
    assert stored["global_step"] == 15 and stored["callbacks"]["MiningAndEvolution"]["outlines"]
    assert stored["callbacks"]["MiningAndEvolution"]["spots"]

    for device in ("auto", "cpu"):
        mclc("test", "--ckpt_path", run, "--track", "--trainer.accelerator", device, "--report", f"{device}.json")
    assert report("auto.json") == report("cpu.json")


@pytest.mark.parametrize(
    "precision, dtype", [(32, torch.float32), ("16-mixed", torch.half), ("bf16-true", torch.bfloat16)]
)
def test_the_papers_recipe_trains_in_each_precision(folder, precision, dtype):
    mclc("fit", *PAPER, "--data.root", folder, "--trainer.precision", precision, "--detector.checkpointing", "true")
    assert monitor.convolutions[0][0] == dtype and monitor.convolutions[-1][0] == torch.float32
    assert all(value.is_cpu and value.dtype != torch.bfloat16 for value in weights(checkpoint_in()).values())


def test_predict_finds_what_the_cpu_finds_and_waits_once_a_batch():
    write_video(Path("clip.mkv"), list(film(12, target=lambda number: (20 + 3 * number, 40))))
    mclc("predict", "--ckpt_path", "starter", "--images", "clip.mkv", "--track", "--out", "there")
    assert {shape[0] for _, shape in monitor.convolutions} == {1, 11}
    assert sum("_to_copy" in wait for wait in monitor.waits) == 2
    mclc("predict", "--ckpt_path", "starter", "--images", "clip.mkv", "--track", "--out", "here", "--device", "cpu")
    assert rows_of("there/detections.csv") == rows_of("here/detections.csv") != []


@pytest.fixture(params=["tf32", "ieee"])
def setting(request):
    before = [switch.fp32_precision for switch in SWITCHES]
    for switch in SWITCHES:
        switch.fp32_precision = request.param
    yield request.param
    for switch, value in zip(SWITCHES, before, strict=True):
        switch.fp32_precision = value


def test_evaluation_is_true_float32_whatever_the_user_has_set(monkeypatch, setting):
    seen = []
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)

    def note(*_):
        seen.append([*(switch.fp32_precision for switch in SWITCHES), torch.backends.cudnn.benchmark])

    detector = library.load_detector("starter")
    detector.network.register_forward_hook(note)
    with torch.autocast(DEVICE.type):
        detector(blob()[0])
    note()
    assert seen == [["ieee", "ieee", False], [setting, setting, True]]
    assert {dtype for dtype, _ in monitor.convolutions} == {torch.float32}


def test_a_batch_is_as_large_as_the_resized_frames_allow(monkeypatch):
    monkeypatch.setattr(batching, "BATCH_PIXELS", 4 * 64 * 64)
    predictor = on_device(Network(BACKBONES["ResUnet"]((4, 4))), Preprocessing(resize=64))
    frames = [Input(side, Frame(np.eye(side, dtype=np.uint8))) for side in (8, 8, 16, 2000, 8, 8, 8, 8)]
    assert [given.origin for given, _ in predictor.maps(frames, 2)] == [side for side, _ in frames]
    assert {shape[0] for _, shape in monitor.convolutions} == {4}


@pytest.mark.filterwarnings("ignore:a frame does not fit")
@pytest.mark.parametrize("frames_that_fit, batch, device", [(2.1, 2, DEVICE.type), (0.6, 1, "cpu")])
def test_inference_goes_on_in_smaller_batches_or_on_the_cpu(frames_that_fit, batch, device):
    detector, frame, seen = library.load_detector("starter"), Frame(blob((128, 128))[0]), []
    expected = detector.probability(frame)
    monitor.largest_tensor = frames_that_fit * 4 * max(shape.numel() for _, shape in monitor.convolutions)
    detector.network.register_forward_hook(lambda network, _, logits: seen.append((len(logits), logits.device.type)))
    found = [probability for _, probability in detector.maps([Input(0, frame)] * 4, 1)]
    assert np.allclose(found, [expected] * 4, atol=1e-4) and expected.max() > 0.5
    assert set(seen) == {(batch, device)}


def test_a_full_device_is_a_plain_error():
    folder = make_folder(Path("frames"))
    monitor.largest_tensor = 2**16
    assert "lower --data.batch_size from 4" in refused("fit", *PAPER, "--data.root", folder)


def test_doctor_compares_the_device_with_the_cpu(monkeypatch):
    output = mclc("doctor", "--steps", 2)
    assert output.count("within 0.00% of the CPU's") == 2 and "No problem" in output and str(Path.home()) not in output

    loss = Detector.loss
    monkeypatch.delitem(rehearsal.DETECTORS, "DNANet")
    monkeypatch.setattr(Detector, "loss", lambda self, *batch: loss(self, *batch) * (1 if batch[0].is_cpu else 1.1))
    assert "computes wrongly" in refused("doctor", "--steps", 1)
    monkeypatch.setattr(Detector, "loss", loss)
    monitor.largest_tensor = 2**10
    assert "OutOfMemoryError" in refused("doctor", "--steps", 1)


def test_the_first_gpus_checks_pass_and_can_fail(monkeypatch):
    setting = gpu_checks.Setting(Path.cwd(), time.time() + 600, small=True)
    monkeypatch.setattr(gpu_checks, "BACKBONES", {name: BACKBONES[name] for name in ("ACM", "RDIAN")})
    monkeypatch.delitem(rehearsal.DETECTORS, "DNANet")
    for check in (gpu_checks.networks, gpu_checks.sea, gpu_checks.tracking):
        monitor.reset()
        check(setting)
        assert monitor.convolutions
    assert all(words in Path("report.txt").read_text() for words in ("RDIAN", "resumed: 2 steps", "are the CPU's"))

    loss = Detector.loss
    monkeypatch.setattr(Detector, "loss", lambda self, *batch: loss(self, *batch) * (1 if batch[0].is_cpu else 1.1))
    with pytest.raises(library.UserError, match="ACM differs from the CPU"):
        gpu_checks.networks(setting)
