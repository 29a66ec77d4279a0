"""Train the starter's weights. No real frame is read: all it sees is generated."""

import subprocess
from pathlib import Path

import yaml
from jsonargparse import auto_cli

from experiments.running import command, train
from mclc import checkpoints
from mclc.checkpoints.run import STARTER, locate


def package(run: Path, out: Path) -> None:
    """Keep the weights, and store the quick recipe with them: it is the one that fine-tuning should follow."""
    trained = checkpoints.load(locate(run, to_resume=True))
    quick = yaml.safe_load(subprocess.check_output(command("fit", "--config", "quick", "--print_config")))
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
    print(f"Progress goes to {runs / 'log.txt'}")
    run, _ = train(runs, f"--config pretrain --seed_everything {seed}")
    package(run, out)


if __name__ == "__main__":
    auto_cli(main)
