"""The tables of detectors. Each run has one core, two go at a time, and finished ones are not repeated."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from jsonargparse import auto_cli

from experiments.comparisons import budgets, classical, default, saliency
from experiments.measuring import SETS, print_table
from experiments.running import (
    BARE,
    SCORES,
    Spread,
    Table,
    figures_of,
    lists_option,
    mclc,
    scores,
    test,
    train,
    train_and_test,
)
from mclc.checkpoints.run import SHIPPED, Run
from mclc.datasets import DATASETS
from mclc.datasets.splitting import unit_hash

SHORT_RUN_STEPS = {"ACM": 2000, "ALCNet": 400, "DNANet": 300, "ISNet": 300, "MSHNet": 400, "UIUNet": 200}


def quick(out: Path, spread: Spread) -> Table:
    def run(data: str) -> list[str]:
        figures = train_and_test(out / f"quick-{data}", f"--config quick --data {data} {BARE}")
        return [data, *scores(figures), f"{figures['minutes']:.1f}"]

    return ["`quick`", *SCORES, "minutes"], spread(run, SETS)


def starter(out: Path, spread: Spread) -> Table:
    def run(data: str) -> list[str]:
        figures = (test(out / f"{name}-{data}", "--ckpt_path", name, "--data", data) for name in SHIPPED)
        return [data, *(" / ".join(scores(each)) for each in figures)]

    return ["untrained", *SHIPPED], spread(run, SETS)


def evolution(out: Path, spread: Spread) -> Table:
    def run(data: str) -> list[str]:
        folder = out / f"quick-{data}"
        trained, _ = train(folder, f"--config quick --data {data} {BARE}")
        sources = {"plain": ["--config", trained / "config.yaml"], "evolved": ["--ckpt_path", trained]}
        for name, source in sources.items():
            if not (folder / name / "report.json").exists():
                mclc(folder / "log.txt", "label", *source, "--out", folder / name)
        return [data, *(f"{100 * figures_of(folder / name / 'report.json')['iou']:.1f}" for name in sources)]

    return ["pseudo-mask IoU", "`Learned`", "evolved"], spread(run, SETS)


def _first_frames(folder: Path, count: int) -> str:
    """The option for training on the first so many of NUAA's training list, in a seeded order."""
    nuaa = DATASETS["NUAA"]()
    shuffled = sorted(nuaa.ids("train"), key=partial(unit_hash, "frames"))
    return lists_option(folder, shuffled[:count], nuaa.ids("test"))


def frames(out: Path, spread: Spread) -> Table:
    def run(count: int) -> list[str]:
        folder = out / f"frames-{count}"
        figures = train_and_test(folder, f"--config quick --data NUAA {BARE} {_first_frames(folder, count)}")
        return [str(count), *scores(figures), str(figures["false_alarms"]), f"{figures['minutes']:.1f}"]

    return ["clicked frames", *SCORES, "false alarms", "minutes"], spread(run, (10, 20, 50))


def backbones(out: Path, spread: Spread) -> Table:
    def run(model: str) -> list[str]:
        steps = SHORT_RUN_STEPS.get(model, 4000)
        trained, minutes = train(out / model, f"--model {model} --data NUAA --config cpu --trainer.max_steps {steps}")
        return [model, str(steps), *scores(test(out / model, "--ckpt_path", Run(trained).peak)), f"{minutes:.1f}"]

    return ["model", "steps", *SCORES, "minutes"], spread(run, ["ResUnet", *SHORT_RUN_STEPS])


_ALL = (starter, quick, evolution, frames, backbones, classical, saliency, budgets, default)
TABLES = {table.__name__: table for table in _ALL}


def main(only: list[str] | None = None, out: Path = Path("runs/results"), at_once: int = 2) -> None:
    """
    Args:
        only: The tables to make, such as [quick,frames]. By default all.
        out: Folder for the runs.
        at_once: Runs at a time.
    """
    with ThreadPoolExecutor(at_once) as pool:
        for name in only or TABLES:
            print_table(*TABLES[name](out, lambda function, jobs: list(pool.map(function, jobs))))


if __name__ == "__main__":
    auto_cli(main)
