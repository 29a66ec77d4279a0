"""Train the weights that the Learned labeller ships with. No file is read: all it sees is generated."""

from pathlib import Path

import torch
from jsonargparse import auto_cli

from mclc.pseudo.learned import SHIPPED_WEIGHTS
from mclc.pseudo.learned.training import train_from_scratch
from mclc.pseudo.learned.weights import save_network
from mclc.training.muon import Muon


def main(out: Path = SHIPPED_WEIGHTS, steps: int = 10_000, examples: int = 120_000, seed: int = 0) -> None:
    torch.set_num_threads(1)  # sums then have one order, so that the seed fixes the weights
    save_network(train_from_scratch(steps, seed, examples, Muon), out)


if __name__ == "__main__":
    auto_cli(main)
