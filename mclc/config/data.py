"""The `--data` options of the commands that need labels but no Lightning."""

from argparse import SUPPRESS
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from jsonargparse import Namespace

from mclc.config.arguments import Arguments
from mclc.config.options import Options, add_section, construct
from mclc.datamodules.loading import Loading
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision

TRAINING_ONLY = {"model", "detector", "trainer", "seed_everything", "init", "checkpoint_seconds"}
SCORING_ONLY = {"report", "threshold", "track"}


def parse_labels(
    arguments: Arguments, choices: Mapping[str, str | None], *needed: str, stored: Mapping[str, Any] | None = None
) -> tuple[Labels, Namespace]:
    """The chosen data set with the chosen labeller, and all options. A training config will do."""
    options = Options(arguments, choices, stored)
    passed_over = TRAINING_ONLY | SCORING_ONLY | (set() if arguments.command == "label" else {"ckpt_path", "dry_run"})
    options.keep(lambda key: key.partition(".")[0] not in passed_over)
    parser = options.parser()
    add_section(parser, Supervision, "data", "Supervision")
    for field in fields(Loading):
        parser.add_argument(f"--data.{field.name}", type=field.type, default=field.default, help=SUPPRESS)
    config = options.parse(parser, *needed)
    supervision = construct(Supervision, config.data)
    return Labels(options.build(config, "data"), supervision, options.build(config, "data.labeller")), config
