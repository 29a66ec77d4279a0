"""The `--data` options of the commands that need labels but no Lightning."""

from argparse import SUPPRESS
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from jsonargparse import ArgumentParser, Namespace

from mclc.cli.options import Options, add_section, construct
from mclc.cli.usage import split_positionals
from mclc.datamodules.loading import Loading
from mclc.datasets import DATASETS
from mclc.pseudo import LABELLERS
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision

TRAINING_ONLY = {
    "model",
    "detector",
    "trainer",
    "seed_everything",
    "init",
    "checkpoint_seconds",
    "report",
    "threshold",
    "track",
    "tracking",
}


def expand_folders(command: str, argv: Sequence[str], *implied: str) -> list[str]:
    """Spell out `mclc COMMAND DIR...`. The user's own flags come later, and so override what it implies."""
    folders, others = split_positionals(command, argv)
    if not folders:
        return others
    more = [f"--data.also+={folder}" for folder in folders[1:]]
    return [*implied, "--data", "Folder", f"--data.root={folders[0]}", *more, *others]


def data_options(
    command: str,
    argv: Sequence[str],
    labeller: str = "MCLC",
    data: str | None = None,
    stored: Mapping[str, Any] | None = None,
) -> tuple[Options, ArgumentParser]:
    """A training config will do: what concerns only training is passed over."""
    options = Options(command, argv, {"data": (DATASETS, data), "data.labeller": (LABELLERS, labeller)}, stored)
    passed_over = TRAINING_ONLY | (set() if command == "label" else {"ckpt_path", "dry_run"})
    options.keep(lambda key: key.partition(".")[0] not in passed_over)
    parser = options.parser()
    options.add_choices(parser)
    add_section(parser, Supervision, "data", "Supervision")
    for field in fields(Loading):
        parser.add_argument(f"--data.{field.name}", type=field.type, default=field.default, help=SUPPRESS)
    return options, parser


def build_labels(options: Options, config: Namespace) -> Labels:
    """The chosen data set with the chosen labeller."""
    supervision = construct(Supervision, config.data)
    return Labels(options.build(config, "data"), supervision, options.build(config, "data.labeller"))
