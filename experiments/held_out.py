"""Trying a change to `quick` without a test split: 40 % of the training frames stand in for one."""

import shlex
from functools import partial
from pathlib import Path
from typing import Literal

from jsonargparse import auto_cli

from experiments.measuring import print_table
from experiments.running import BARE, SCORES, scores, train_and_test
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
    lists = folder / "lists"
    lists.mkdir(parents=True, exist_ok=True)
    for name, ids in zip(("train.txt", "test.txt"), split(DATASETS[data]().ids("train"), fold), strict=True):
        (lists / name).write_text("\n".join(ids))
    start = "starter-generated" if data == "IRSTD1k" else "auto"  # the other starters have seen its frames
    recipe = f"--config quick --init {start} --data {data} {BARE} --data.lists {shlex.quote(str(lists))}"
    figures = train_and_test(folder, f"{recipe} {options}")
    print_table(["set", "fold", *SCORES, "false alarms"], [[data, fold, *scores(figures), figures["false_alarms"]]])


if __name__ == "__main__":
    auto_cli(main)
