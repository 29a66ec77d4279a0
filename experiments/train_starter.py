"""Train the shipped detectors: starter-generated on generated stills alone, and from it the two others."""

import subprocess
from collections.abc import Iterable
from pathlib import Path

import torch
import yaml
from jsonargparse import auto_cli

from experiments import real_frames, starter_data, stills_data
from experiments.running import command, train
from mclc import checkpoints, cli
from mclc.checkpoints.run import GENERATED_STARTER, STARTER, STILLS_STARTER, locate
from mclc.support.hardware import one_thread_each

RECIPE = Path(__file__).with_name("starter.yaml")
STILLS_RECIPE = RECIPE.with_name("starter-stills.yaml")
ROUNDS = (  # what each changes
    "",
    "--trainer.max_epochs=18 --detector.mining_passes=8 --detector.learning_rate=0.002",
    "--trainer.max_epochs=14 --detector.mining_passes=6 --detector.learning_rate=0.0015",
)
# Targets are far commoner in the training set of starter-stills than in real frames. Fine-tuning would mend that, but a
# run on few frames ends on a blend with the starter.
STILLS_CALMING = 3.0


def package(run: Path, out: Path, recipe: str, trained_on: Iterable[int] = (), calming: float = 0.0) -> None:
    """Keep the weights, and store with them the recipe that fine-tuning should follow.

    `calming` is taken off the logit of presence.
    """
    trained = checkpoints.load(locate(run, to_resume=True))
    trained["state_dict"]["network.backbone.presence.bias"] -= calming
    printed = yaml.safe_load(subprocess.check_output(command("fit", "--config", recipe, "--print_config")))
    config = {section: printed[section] for section in ("data", "detector")}
    config["model"] = trained[checkpoints.KEY]["config"]["model"]
    config["trainer"] = {"max_epochs": printed["trainer"]["max_epochs"]}
    kept = {name: trained[name] for name in ("state_dict", "preprocessing")}
    kept["detection"] = {}  # the defaults, since its users' targets may move or not
    kept["trained_on"] = torch.tensor(sorted(trained_on), dtype=torch.int64)
    checkpoints.save(kept | {"epoch": -1, "global_step": 0} | checkpoints.record(config, "starter"), out)


def train_starter(runs: Path, seed: int) -> Path:
    """Each round starts from the one before."""
    starter_data.write(runs / "data", seed)
    start: str | Path = "starter-generated"
    for number, options in enumerate(ROUNDS):
        fresh = [f"--config={RECIPE}", f"--init={start}", f"--data.root={runs / 'data'}", *options.split()]
        start = _fit(runs / f"round-{number + 1}", [*fresh, f"--seed_everything={seed + number}"])
    return Path(start)


def train_stills_starter(runs: Path, seed: int) -> Path:
    stills_data.write(runs / "data", seed)
    options = [f"--config={STILLS_RECIPE}", "--init=starter-generated", f"--data.root={runs / 'data'}"]
    return _fit(runs / "fit", [*options, f"--seed_everything={seed}"])


def _fit(folder: Path, options: list[str]) -> Path:
    """In this process, which alone knows the data set."""
    stopped = next(folder.glob("*/checkpoints/last.ckpt"), None)
    fresh = [*options, "--model.motion=true", f"--trainer.default_root_dir={folder}"]
    with one_thread_each():  # sums then have one order, so that the seed fixes the result
        if cli.main(["fit", *([f"--ckpt_path={stopped}"] if stopped else fresh)]):
            raise SystemExit(1)
    return max(folder.glob("*/checkpoints/last.ckpt"))


def main(
    generated: bool = False, stills: bool = False, out: Path | None = None, runs: Path = Path("runs"), seed: int = 0
) -> None:
    """
    Args:
        generated: Train starter-generated, and not the starter.
        stills: Train starter-stills, and not the starter.
        out: The file to write. By default the shipped one.
        runs: Folder for the run. One that is there already is resumed, or only packaged.
        seed: The run's seed.
    """
    if generated:
        print(f"Progress goes to {runs / 'starter-generated' / 'log.txt'}")
        run, _ = train(runs / "starter-generated", f"--config pretrain --seed_everything {seed}")
        package(run, out or GENERATED_STARTER, "quick")
    elif stills:
        run = train_stills_starter(runs / "starter-stills", seed)
        package(run, out or STILLS_STARTER, "stills", real_frames.digests(), STILLS_CALMING)
    else:
        package(train_starter(runs / "starter", seed), out or STARTER, "video", real_frames.digests())


if __name__ == "__main__":
    auto_cli(main)
