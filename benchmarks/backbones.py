"""Each backbone's default path against plain eager float32. Add --compile true to time torch.compile too."""

from collections.abc import Callable

import torch
from jsonargparse import auto_cli

from benchmarks.timing import fastest
from experiments.measuring import print_table
from mclc.models import BACKBONES
from mclc.models.losses import deep_supervision, soft_iou
from mclc.models.network import Network, needs_training
from mclc.support.hardware import default_device, has_fast_bf16

DEVICE = default_device()
BATCH, FRAME = (4, 1, 128, 128), (1, 1, 256, 256)


def training_step(network: Network, bf16: bool) -> Callable[[], float]:
    optimiser = torch.optim.Adagrad(network.parameters(), 0.01)
    images = torch.randn(BATCH, device=DEVICE)

    def step() -> float:
        with torch.autocast(DEVICE.type, torch.bfloat16, enabled=bf16):
            outputs = network.outputs(images)
        loss = deep_supervision(outputs, (images > 3).float(), soft_iou)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        return loss.item()  # waits for a GPU

    return step


def inference(network: Network) -> Callable[[], float]:
    frame = torch.randn(FRAME, device=DEVICE)
    return torch.inference_mode()(lambda: network(frame).sum().item())


def row(name: str, with_compile: bool) -> list[str]:
    def build() -> Network:
        return Network(BACKBONES[name]()).to(DEVICE)

    steps = [training_step(build(), False), training_step(build().channels_last(), has_fast_bf16(DEVICE))]
    if with_compile:
        (compiled := build().channels_last()).backbone.compile()
        steps.append(training_step(compiled, has_fast_bf16(DEVICE)))
    cells = [name]
    for plain, *others in (
        fastest(*steps, rounds=4),
        fastest(inference(build().eval()), inference(build().for_inference()), rounds=4),
    ):
        cells += [f"{1000 * plain:.0f}", *(f"{plain / other:.2f}" for other in others)]
    return cells


def main(only: str = "", compile: bool = False) -> None:
    names = [name for name in BACKBONES if only in name and needs_training(BACKBONES[name]())]
    header = [
        "model",
        "plain step, ms",
        "default, ratio",
        *["compiled, ratio"] * compile,
        "plain inference, ms",
        "default, ratio",
    ]
    print_table(header, (row(name, compile) for name in names))


if __name__ == "__main__":
    auto_cli(main)
