"""The table of trained detectors. Each run has one core, two go at a time, and finished ones are not repeated."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from jsonargparse import auto_cli

from experiments.measuring import print_table

CONFIGS = Path(__file__).parents[1] / "configs"
LABELS = {
    "Full": "--data.labeller Full",
    "MCLC": "--data.labeller MCLC",
    "Learned": "--data.labeller Learned --data.size_classes false",
    "Learned+class": "--data.labeller Learned",
}
SHORT_RUN_BATCHES = {"ISNet": 300, "UIUNet": 200, "DNANet": 300, "MSHNet": 400, "ALCNet": 400, "ACM": 2000}
# Model, data, labels, config, further options. The longest go first.
RUNS = [
    ("ResUnet", "NUAA", "Learned+class", "cpu-long", ""),
    *(("ResUnet", data, labels, "cpu", "") for data in ("NUAA", "NUDT") for labels in ("Full", "MCLC", "Learned")),
    *((model, "NUAA", "MCLC", "cpu", f"--trainer.max_steps {steps}") for model, steps in SHORT_RUN_BATCHES.items()),
    ("TopHat", "NUAA", "none", "", ""),
    ("TopHat", "NUDT", "none", "", ""),
]


def mclc(log: Path, *arguments: object) -> None:
    with log.open("a") as file:
        command = [sys.executable, "-m", "mclc", *map(str, arguments)]
        subprocess.run(command, stdout=file, stderr=file, env=os.environ | {"OMP_NUM_THREADS": "1"}, check=True)


def run(out: Path, model: str, data: str, labels: str, config: str, options: str) -> list[str]:
    folder = out / "-".join(filter(None, (model, data, labels, config)))
    report, minutes, log = folder / "report.json", folder / "minutes.txt", folder / "log.txt"
    folder.mkdir(parents=True, exist_ok=True)
    chosen = ["--model", model, "--data", data, "--trainer.default_root_dir", folder]
    if config and not minutes.exists():
        start = time.monotonic()
        mclc(log, "fit", *chosen, "--config", CONFIGS / f"{config}.yaml", *LABELS[labels].split(), *options.split())
        minutes.write_text(f"{(time.monotonic() - start) / 60:.1f}")
    if not report.exists():
        mclc(
            log,
            "test",
            *(["--ckpt_path", max(folder.glob("*/checkpoints/best.ckpt"))] if config else chosen),
            "--report",
            report,
        )
    figures = json.loads(report.read_text())
    recipe = f"{options.split()[-1]} steps" if options else config
    scores = [f"{figures[name] * unit:.1f}" for name, unit in (("iou", 100), ("pd", 100), ("fa", 1e6))]
    return [model, data, labels, recipe, *scores, minutes.read_text() if config else ""]


def main(out: Path = Path("runs/results"), only: str = "", at_once: int = 2) -> None:
    """
    Args:
        out: Folder for the runs.
        only: Only the runs whose description holds this text, such as NUDT.
        at_once: Runs at a time.
    """
    with ThreadPoolExecutor(at_once) as pool:
        rows = pool.map(lambda each: run(out, *each), [each for each in RUNS if only in " ".join(each)])
    print_table(["model", "data", "labels", "recipe", "IoU", "Pd", "Fa", "minutes"], rows)


if __name__ == "__main__":
    auto_cli(main)
