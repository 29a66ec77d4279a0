"""Train the shipped detectors: starter-generated on generated stills alone, and from it the starter."""

import subprocess
from collections.abc import Iterable
from pathlib import Path

import torch
import yaml
from jsonargparse import auto_cli

from experiments import starter_data
from experiments.running import command, train
from mclc import checkpoints, cli
from mclc.checkpoints.run import GENERATED_STARTER, STARTER, locate
from mclc.support.hardware import one_thread_each

RECIPE = Path(__file__).with_name("starter.yaml")


def package(run: Path, out: Path, trained_on: Iterable[int] = ()) -> None:
    """Keep the weights, and store the quick recipe with them: it is the one that fine-tuning should follow."""
    trained = checkpoints.load(locate(run, to_resume=True))
    quick = yaml.safe_load(subprocess.check_output(command("fit", "--config", "quick", "--print_config")))
    config = {section: quick[section] for section in ("data", "detector")}
    config["model"] = trained[checkpoints.KEY]["config"]["model"]
    config["trainer"] = {"max_epochs": quick["trainer"]["max_epochs"]}
    kept = {key: trained[key] for key in ("state_dict", "preprocessing")}
    kept["trained_on"] = torch.tensor(sorted(trained_on), dtype=torch.int64)
    checkpoints.save(kept | {"epoch": -1, "global_step": 0} | checkpoints.record(config, "starter"), out)


def train_starter(runs: Path, seed: int) -> Path:
    """In this process, which alone knows the data set."""
    starter_data.write(runs / "data", seed)
    stopped = next(runs.glob("*/checkpoints/last.ckpt"), None)
    fresh = [f"--config={RECIPE}", f"--data.root={runs / 'data'}", f"--trainer.default_root_dir={runs}"]
    fresh += ["--model.motion=true", f"--seed_everything={seed}"]
    with one_thread_each():  # sums then have one order, so that the seed fixes the result
        if cli.main(["fit", *([f"--ckpt_path={stopped}"] if stopped else fresh)]):
            raise SystemExit(1)
    return max(runs.glob("*/checkpoints")).parent


def main(generated: bool = False, out: Path | None = None, runs: Path = Path("runs"), seed: int = 0) -> None:
    """
    Args:
        generated: Train starter-generated, and not the starter.
        out: The file to write. By default the shipped one.
        runs: Folder for the run. One that is there already is resumed, or only packaged.
        seed: The run's seed.
    """
    if generated:
        print(f"Progress goes to {runs / 'starter-generated' / 'log.txt'}")
        run, _ = train(runs / "starter-generated", f"--config pretrain --seed_everything {seed}")
        package(run, out or GENERATED_STARTER)
    else:
        package(train_starter(runs / "starter", seed), out or STARTER, starter_data.real_frames())


if __name__ == "__main__":
    auto_cli(main)
