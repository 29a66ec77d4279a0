"""Train the starter's weights. No real frame is read: all it sees is generated."""

import os
import subprocess
import sys
from pathlib import Path

import yaml
from jsonargparse import auto_cli

from mclc import checkpoints
from mclc.checkpoints.run import STARTER, locate


def mclc(*arguments: object, **options: object) -> subprocess.CompletedProcess:
    # On one thread sums have one order, so that the seed fixes the weights.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "WANDB_MODE": "disabled"}
    return subprocess.run([sys.executable, "-m", "mclc", *map(str, arguments)], env=environment, check=True, **options)


def package(run: Path, out: Path) -> None:
    """Keep the weights, and store the quick recipe with them: it is the one that fine-tuning should follow."""
    trained = checkpoints.load(locate(run, to_resume=True))
    quick = yaml.safe_load(mclc("fit", "--config", "quick", "--print_config", capture_output=True).stdout)
    config = {section: quick[section] for section in ("model", "data", "detector")}
    config["trainer"] = {"max_epochs": quick["trainer"]["max_epochs"]}
    kept = {key: trained[key] for key in ("state_dict", "preprocessing")}
    checkpoints.save(kept | {"epoch": -1, "global_step": 0} | checkpoints.record(config, "starter"), out)


def main(out: Path = STARTER, runs: Path = Path("runs/starter"), seed: int = 0) -> None:
    """
    Args:
        out: The file to write.
        runs: Folder for the run. One that is there already is resumed, or only packaged.
        seed: The run's seed.
    """
    if earlier := sorted(runs.glob("*/checkpoints/last.ckpt")):
        mclc("fit", "--ckpt_path", earlier[-1])
    else:
        mclc("fit", "--config", "pretrain", "--seed_everything", seed, "--trainer.default_root_dir", runs)
    package(max(runs.glob("*/checkpoints")).parent, out)


if __name__ == "__main__":
    auto_cli(main)
