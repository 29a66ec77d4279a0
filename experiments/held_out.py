"""Trying a change to `quick` without a test split: 40 % of the training frames stand in for one."""

from functools import partial
from pathlib import Path
from typing import Literal

from jsonargparse import auto_cli

from experiments.measuring import print_table
from experiments.running import BARE, SCORES, lists_option, scores, train_and_test
from mclc.datasets import DATASETS
from mclc.datasets.splitting import unit_hash

HELD_OUT = 0.4
Fold = Literal["a", "b"]


def split(ids: list[str], fold: Fold) -> tuple[list[str], list[str]]:
    """The frames to train on, and those to score. No frame is scored in both folds."""
    ids = sorted(ids, key=partial(unit_hash, "ho"), reverse=fold == "b")
    count = int(HELD_OUT * len(ids))
    return ids[count:], ids[:count]


def main(data: str, options: str = "", fold: Fold = "a", out: Path = Path("runs/held-out")) -> None:
    """
    Args:
        data: A public set.
        options: For `mclc fit`, such as --options="--data.pasting 0".
        fold: Which frames are held out.
        out: Folder for the runs. A finished one is not repeated, so take another after changing the code.
    """
    folder = out.absolute() / f"{data}-{fold}-{unit_hash(options):.8f}"
    lists = lists_option(folder, *split(DATASETS[data]().ids("train"), fold))
    start = "starter-generated" if data == "IRSTD1k" else "auto"  # the other starters have seen its frames
    figures = train_and_test(folder, f"--config quick --init {start} --data {data} {BARE} {lists} {options}")
    print_table(["set", "fold", *SCORES, "false alarms"], [[data, fold, *scores(figures), figures["false_alarms"]]])


if __name__ == "__main__":
    auto_cli(main)
